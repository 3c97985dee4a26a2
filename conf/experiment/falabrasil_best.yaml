# @package _global_
defaults:
  - _falabrasil
  - override /model: hybrid_tdnn
  - override /sequence: mmi

name: falabrasil_best
model:
  context: {positions: true}
  grow: {components: 4}  # enough for the alignments
  augment:  # speed perturbation, and a little of other conditions
    copies: 1
    distortion: {silence: 0.1, reverberation: 0.0, colour: 2.0, snr: [25.0, 60.0]}
  adapt: null
  tdnn:
    width: 256
    dilations: [1, 1, 1]
    subsampling: 3
    prior_scale: 0.8
    warp: 0.02  # there is one speaker
    stretch: 0.15
    frequency_mask: 0.1
    time_mask: 0.05
    optimisation: {epochs: 12, examples_per_epoch: 200000, learning_rate: 3e-3, label_smoothing: 0.05, patience: 12}
  mmi:
    optimisation: {epochs: 3, examples_per_epoch: 140000}
