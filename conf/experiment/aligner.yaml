# @package _global_
# A model for `asr align`, trained on all the recordings that it will align.
# It needs data.root=DIR, and language=CODE or lexicon=FILE.
defaults:
  - override /data: manifest
  - override /model: gmm_hmm

name: aligner
units: phones
data:
  dev_fraction: 0.0
features:
  dynamic_range: 80.0
  analysis: {bands: {low: 20.0}}
  normalisation: {strength: 1.0, loudness_power: 0.0}
model:
  topology: {silence_states: 3, silence_probability: 0.2}
  warm_up: {iterations: 16}
  em: {components: 8}
confidence: null
