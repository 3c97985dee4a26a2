# @package _global_
defaults:
  - /model/transform: lda_mllt
  - override /data: an4
  - override /model: gmm_hmm

lexicon: ${corpus:an4,${data.root}}/etc/an4.dic
language: en-arpabet
lm:
  path: ${corpus:an4,${data.root}}/etc/an4.lm
features:
  dynamic_range: 80.0
  analysis: {bands: {low: 20.0}}
  normalisation: {strength: 0.6, loudness_power: 0.0}
model:
  topology: {silence_states: 3, silence_probability: 0.2}
  transform: {rounds: 1}
data:
  dev_fraction: 0.0  # the settings were chosen on a quarter of the training speakers
decoder: {lm_scale: 16.0, word_penalty: 0.0}
