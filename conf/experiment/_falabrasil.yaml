# @package _global_
# Brazilian Portuguese dictation (Tevah, 2006), with cross-word triphones and a trigram.
defaults:
  - override /data: falabrasil

language: pt-br
lm:
  text: ${corpus:portuguese}/news.txt.gz
  vocabulary: ${corpus:falabrasil,${data.root}}/vocabulary.txt
  cutoffs: [0, 0, 1]  # two fifths of the n-grams, for the same perplexity
features:
  normalisation: {strength: 1.0}
model:
  topology: {silence_states: 3, silence_probability: 0.2}
  warm_up: {iterations: 12, phone_frames: 60000}
  context: {units: 1200, cross_word: true}
  emissions: null
  grow: {_target_: asr.training.stages.mixtures.grow_mixtures, components: 16}
  em: {components: 1, iterations: 1}  # keeps the size
decoder:
  max_active: 1500
