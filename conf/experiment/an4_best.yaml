# @package _global_
# an4_gmm with LDA, MLLT and speaker-adaptive training. Evaluation uses the speaker labels.
defaults:
  - /model/transform: lda_mllt
  - /model/speakers: adaptive
  - an4_gmm
  - override /decoder: one_pass

name: an4_best
data:
  dev_fraction: 0.0  # the settings were chosen on a quarter of the training speakers
decoder: {lm_scale: 16.0, word_penalty: 0.0}
model:
  transform: {rounds: 1}
  em: {iterations: 2}
  speakers:
    rounds: 2
    adaptation: {mean_prior: null}
