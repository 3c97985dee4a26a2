# @package _global_
# Dialling's own model. Any other that is chosen takes none of these settings.
defaults:
  - gmm_hmm@model
  - override /features: _dialling_mfcc
  - _self_

model:
  order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
    augment, adapt, decoder]
  context: null
  warm_up: {iterations: 10, phone_frames: 60000}
  emissions: {family: {variance_floor: 0.1}}
  em: {components: 5, iterations: 2, algorithm: viterbi}
  augment:  # longer and shorter vocal tracts than the training voices have
    _target_: asr.training.stages.data.augment
    copies: 1
    distortion: {_target_: asr.data.augmentation.Distortion, speed: 0.3, reverberation: 0.0}
  adapt:
    _target_: asr.training.stages.generative.reestimate
    algorithm: viterbi
    iterations: 3
