# @package _global_
# Lips alone.
defaults:
  - override /data: grid
  - override /model: lip_reader

name: grid_video
lm:
  grammar: grid
decoder:
  rejection: null  # it would take a noisy sentence for one outside the grammar
