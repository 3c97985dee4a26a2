# @package _global_
defaults:
  - _librispeech
  - override /model: hybrid_encoder

name: librispeech_encoder
features: {layer: 6, padding: true, mean_share: 0.0}  # the frames that a second pass can share
model:
  context: {units: 1200, positions: true}
  augment: null  # 28 voices in their own rooms
  tdnn:
    dropout: 0.1
    stretch: 0.2
    frequency_mask: 0.0
    time_mask: 0.0
    optimisation: {epochs: 5, batch_size: 1024}
decoder: {lm_scale: 3.0, word_penalty: 4.0, beam: 50.0, max_active: 1000, word_beam: 0.6}
