# @package _global_
# Moura's audio-visual calculator (FEUP, 2005), on your own videos. It needs data.root=DIR.
defaults:
  - calculator
  - /model/_calculator_states@model
  - override /data: manifest
  - override /features: feup_mfcc
  - override /model: feup_audio_visual

name: calculator_audio_visual
model:
  seed:
    labels: ${data.root}  # any word times in his transcript files
decoder:
  rejection: null  # it would take a noisy sentence for one outside the grammar
