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
  normalisation: {strength: 0.6}
model:
  topology: {silence_states: 3}
  em: {components: 16, iterations: 3}
