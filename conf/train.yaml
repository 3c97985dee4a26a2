defaults:
  - _self_
  - data: demo
  - features: mfcc
  - decoder: isolated
  - model: hybrid_mlp  # the stages of the recipe, in order; set one to null to skip it
  - durations: null
  - trainer: default
  - experiment: null
  - search: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${hydra:runtime.choices.model}
seed: 0
run_dir: runs/${now:%Y-%m-%d_%H-%M-%S}_${name}
overwrite: false  # whether a model already in run_dir may be replaced

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:  # the command sets dir from run_dir, and each job makes its own folder there
    subdir: .
