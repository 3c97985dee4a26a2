# @package _global_
# A TDNN with MMI makes the first pass. It is then fine-tuned on each test speaker, and adapted
# Gaussians join it. So evaluation uses the speaker labels.
defaults:
  - /model/speakers: adaptive
  - _an4
  - override /model: hybrid_tdnn
  - override /model/emissions: continuous
  - override /sequence: mmi
  - override /decoder: one_pass

name: an4_best
model:
  em: {components: 8, iterations: 2}
  speakers:
    rounds: 2
    adaptation: {mean_prior: null, epochs: 2, weights: [0.55, 0.3]}
  augment:
    copies: 4
    distortion: {silence: 0.1, reverberation: 0.0, colour: 3.0, snr: [25.0, 60.0]}
  adapt: null
  tdnn:
    width: 192
    dilations: [1, 1, 1]
    subsampling: 3
    dropout: 0.2
    prior_scale: 0.8
    warp: 0.12
    optimisation: {epochs: 24, examples_per_epoch: 250000, learning_rate: 3e-3}
  mmi:
    optimisation: {epochs: 3, examples_per_epoch: 300000}
decoder: {lm_scale: 6.0, beam: 200.0}
