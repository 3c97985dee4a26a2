# @package _global_
# Sound alone, trained in white noise from clean to -5 dB.
defaults:
  - override /data: grid
  - override /model: _grid_hybrid

name: grid_audio
lm:
  grammar: grid
decoder:
  rejection: null  # it would take a noisy sentence for one outside the grammar
