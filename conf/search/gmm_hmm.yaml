# @package _global_
# Optuna looks for the lowest dev WER. It needs the "search" extra.
defaults:
  - override /model: gmm_hmm
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 30
    n_jobs: 1  # trials proposed together; raise it for a parallel launcher
    sampler:
      seed: 0
    params:
      model.em.components: choice(1, 2, 4, 8)
      model.resize.frames_per_state: interval(2.5, 6.0)
      model.start.variance_floor: tag(log, interval(0.001, 0.3))
