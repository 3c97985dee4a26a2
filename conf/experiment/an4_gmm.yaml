# @package _global_
# Word-internal triphones on frames projected by LDA and MLLT. Each file is decoded on its own.
defaults:
  - _an4

name: an4_gmm
model:
  emissions: null
  transform: {context: 4, rounds: 2}
  grow: {_target_: asr.training.stages.mixtures.grow_mixtures, components: 8}
  em: {components: 1, iterations: 2}  # keeps the size
