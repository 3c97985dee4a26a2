# @package _global_
# Brazilian Portuguese dictation (Tevah, 2006), with cross-word triphones and a trigram.
defaults:
  - override /data: falabrasil
  - override /model: gmm_hmm

name: falabrasil_gmm
language: pt-br
lm:
  text: ${corpus:portuguese}/news.txt.gz
  vocabulary: ${corpus:falabrasil,${data.root}}/vocabulary.txt
features:
  normalisation: {strength: 1.0}
model:
  topology: {silence_states: 3, silence_probability: 0.2}
  warm_up: {iterations: 12, phone_frames: 60000}
  context: {units: 1200, cross_word: true}
  em: {components: 16, iterations: 2}
