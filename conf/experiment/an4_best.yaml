# @package _global_
# Speaker-adaptive training. Evaluation uses the speaker labels.
defaults:
  - /model/speakers: adaptive
  - _an4
  - override /decoder: one_pass

name: an4_best
model:
  em: {components: 8, iterations: 2}
  speakers:
    rounds: 2
    adaptation: {mean_prior: null}
