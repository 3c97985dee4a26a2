# @package _global_
defaults:
  - override /data: an4
  - override /model: gmm_hmm

name: an4_gmm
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
  em: {components: 8, iterations: 3}
