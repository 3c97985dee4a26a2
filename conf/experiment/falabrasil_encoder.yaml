# @package _global_
# Dictation for other Brazilians, from the recordings of one.
defaults:
  - override /data: falabrasil
  - override /model: hybrid_encoder

name: falabrasil_encoder
language: pt-br
features: {layer: 6, padding: true, mean_share: 0.0}  # the frames that a second pass can share
lm:
  text: ${corpus:portuguese}/news.txt.gz
  vocabulary: ${corpus:falabrasil,${data.root}}/vocabulary.txt
  cutoffs: [0, 0, 1]
model:
  context: {units: 600}
  tdnn: {optimisation: {epochs: 8}}
# Chosen on other people's voices too, since the dev set has only the training speaker.
decoder: {lm_scale: 3.0, word_penalty: 2.0, beam: 50.0, max_active: 1000, word_beam: 0.6}
