# @package _global_
# Spoken telephone requests (Santos and Alcaim, 2002), on synthetic speech.
defaults:
  - override /data: dialling
  - override /model: gmm_hmm

name: dialling
units: syllables
language: pt-br
lm:
  grammar: dialling:${data.machine}  # or dialling:generic
  learn: true
features:
  window: 0.02
  pre_emphasis: 0.95
  normalisation: {strength: 1.0}
model:
  em: {components: 5, iterations: 3, algorithm: viterbi}
decoder:
  task: dialling
