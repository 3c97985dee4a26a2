# @package _global_
# Dictation for other Brazilians, from the recordings of one.
defaults:
  - override /data: falabrasil
  - override /model: hybrid_encoder

name: falabrasil_encoder
language: pt-br
lm:
  text: ${corpus:portuguese}/news.txt.gz
  vocabulary: ${corpus:falabrasil,${data.root}}/vocabulary.txt
  cutoffs: [0, 0, 1]
model:
  context: {units: 600}
decoder:
  max_active: 3000
