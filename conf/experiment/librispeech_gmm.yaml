# @package _global_
# Cross-word triphones with LDA, MLLT and speaker-adaptive training. Each file is adapted to on its own.
defaults:
  - /model/transform: lda_mllt
  - /model/speakers: adaptive
  - _librispeech
  - override /model: gmm_hmm

name: librispeech_gmm
features:
  dynamic_range: 80.0
  analysis: {bands: {low: 20.0}}
  normalisation: {strength: 1.0, loudness_power: 0.0}
model:
  topology: {silence_states: 3, silence_probability: 0.2}
  warm_up: {iterations: 16, phone_frames: 100000}
  context: {units: 1800, cross_word: true, positions: true}
  emissions: null
  transform: {context: 4, rounds: 2}
  grow: {_target_: asr.training.stages.mixtures.grow_mixtures, components: 8}
  em: null
  speakers:
    rounds: 1
    iterations: 2
    adaptation: {by_speaker: false, by_file: true, passes: 1, mean_prior: null}
decoder: {max_active: 1500, lm_scale: 15.0, word_penalty: 10.0}
