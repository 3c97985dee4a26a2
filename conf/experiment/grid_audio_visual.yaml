# @package _global_
# Sound and lips.
defaults:
  - override /data: grid
  - override /model: audio_visual

name: grid_audio_visual
lm:
  grammar: grid
decoder:
  rejection: null  # it would take a noisy sentence for one outside the grammar
