# @package _global_
# A small network that spells, on a pretrained encoder. It needs no lexicon, language or alignment.
defaults:
  - override /features: whisper
  - _self_

features:
  dims: null
model:
  order: [voices, augment, ctc, decoder]
  augment:
    _target_: asr.training.stages.data.augment
    copies: 1
    noise: coloured  # or white, babble, varied, a sound file, or a folder of them
    distortion: {_target_: asr.data.augmentation.Distortion, speed: 0.15, snr: [5.0, 35.0]}
  ctc:
    _target_: asr.training.stages.ctc.train_ctc
    width: 256
    dilations: [1, 2, 3]  # a layer for each
    dropout: 0.15
    optimisation:
      _target_: asr.training.neural.gradient.Optimisation
      epochs: 10
      examples_per_epoch: null  # frames; by default it follows the corpus
      batch_size: 1000  # frames
      learning_rate: 2e-3
      weight_decay: 0.05
      patience: 10
