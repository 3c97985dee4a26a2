# @package _global_
# Commands for anyone, from one to ten examples of each. A transcript may have several words.
defaults:
  - override /features: whisper_small
  - _self_

data:
  dev_fraction: 0.0  # every example counts, and nothing is tuned
features:
  mean_share: 0.0
  dims: null
model:
  order: [prototypes, decoder]
  prototypes:
    _target_: asr.training.stages.few_shot.learn_prototypes
    copies: 3  # of each example, at another speed and in another room, microphone and noise
    noise: coloured  # or white, babble, a sound file, or a folder of them
    distortion:
      _target_: asr.data.augmentation.Distortion
      speed: 0.2
      silence: 0.1
      snr: [5.0, 40.0]
    shrinkage: 0.5  # 1 only scales each dimension; lower trusts the examples' correlations more
    confidence_scale: 0.1
