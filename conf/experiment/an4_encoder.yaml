# @package _global_
# Each file is decoded on its own. For AN4's own unigram, which cannot tell "oh" from the letter O,
# add lm.path=$ASR_CORPORA/an4/etc/an4.lm.
defaults:
  - override /data: an4
  - override /model: hybrid_encoder

name: an4_encoder
lexicon: ${corpus:an4,${data.root}}/etc/an4.dic
language: en-arpabet
data:
  dev_fraction: 0.0  # the settings were chosen on a fifth of the training speakers
lm:
  order: 3  # of the training transcripts
model:
  context: {units: 300, cross_word: false}
  augment: null
decoder: {lm_scale: 1.5, word_penalty: -1.0, beam: 90.0, word_beam: 0.5}
