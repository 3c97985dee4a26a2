# @package _global_
# A small network on all the dimensions of a pretrained encoder, for sentences by strangers.
defaults:
  - hybrid_tdnn@model
  - override /features: whisper
  - _self_

features:
  dims: null
model:
  order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
    voices, augment, adapt, tdnn, mmi, fine_tune, durations, decoder, rescore]
  topology: {silence_states: 2, silence_probability: 0.2, early_exit: true}
  start: {dims: 48}  # the Gaussians only align, and need no more
  warm_up: {iterations: 12, phone_frames: 50000}
  context: {min_frames: 100.0, cross_word: true}
  em: {components: 1, iterations: 1}
  augment:
    copies: 1
    distortion: {speed: 0.3, silence: 0.1, snr: [5.0, 35.0]}
  adapt: null  # they align the copies as they are
  tdnn:
    width: 256
    dilations: [1, 1]
    subsampling: 1
    padded: true
    dropout: 0.2
    prior_scale: 0.8
    warp: 0.0
    stretch: 0.5
    frequency_mask: 0.1
    time_mask: 0.05
    optimisation: {epochs: 6, learning_rate: 2e-3}
