# @package _global_
# Spoken telephone requests (Santos and Alcaim, 2002), on synthetic speech.
defaults:
  - override /data: dialling
  - override /model: gmm_hmm

name: dialling
units: syllables
language: pt-br
lm:
  grammar: dialling:${data.machine}  # or dialling:generic
  learn: true
features:
  window: 0.02
  pre_emphasis: 0.95
  normalisation: {strength: 0.6}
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
decoder:
  task: dialling
  rejection: 0.2  # leaves room for callers unlike any training voice
