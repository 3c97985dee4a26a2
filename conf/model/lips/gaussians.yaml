# Gaussian mixtures on the DCT, spliced and projected by LDA and MLLT.
defaults:
  - /features@features: video/dct
  - _self_

_target_: asr.training.stages.lips.add_lips
_recursive_: false
learner:
  _target_: asr.training.stages.learners.learn_gaussians
  _partial_: true
stages:  # any that work on sound
  transform:
    _target_: asr.training.stages.transforms.lda_mllt
    context: 8  # frames on each side
  em:
    _target_: asr.training.stages.generative.reestimate
    components: 4
    iterations: 2
