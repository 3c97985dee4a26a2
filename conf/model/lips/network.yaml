# A convolutional network on the mouth's pixels.
defaults:
  - /features@features: video/pixels
  - _self_

_target_: asr.training.stages.lips.add_lips
_recursive_: false
learner:
  _target_: asr.training.stages.learners.NetworkLearner
  channels: [16, 32, 64]
  hidden: 160
  dilations: [1, 2, 3, 1]  # in pictures; it sees their sum, and one more, on each side
  dropout: 0.15
  prior_scale: 1.0
  variation:  # the largest random changes in training
    _target_: asr.training.neural.variation.Variation
    shift: 0.06  # share of the box
    zoom: 0.1
    turn: 0.08  # radians
    contrast: 0.3
    stretch: 0.2  # in time
    time_mask: 0.15  # the share of a window that is hidden
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 28
    examples_per_epoch: 60000  # pictures
    batch_size: 384
    learning_rate: 4e-3
    weight_decay: 0.1
    label_smoothing: 0.1
    patience: 10
