# @package _global_
# Each file is decoded on its own.
defaults:
  - override /data: an4
  - override /model: hybrid_encoder

name: an4_encoder
lexicon: ${corpus:an4,${data.root}}/etc/an4.dic
language: en-arpabet
lm:
  path: ${corpus:an4,${data.root}}/etc/an4.lm
model:
  context: {units: 300, cross_word: false}
  augment: null
