# @package _global_
defaults:
  - _falabrasil
  - override /model: hybrid_mlp

name: falabrasil_hybrid
model:
  grow: {components: 4}  # enough for the alignments
  augment: null
  adapt: null
  mlp:
    warp: 0.02  # there is one speaker
    stretch: 0.15
    stride: 2
    hidden: [384, 384]
    prior_scale: 0.8
    optimisation: {epochs: 8, examples_per_epoch: 200000, learning_rate: 2e-3, label_smoothing: 0.05, patience: 8}
  realign: null
