# @package _global_
# A model that HTK can run: see `asr htk export`.
defaults:
  - override /features: _htk
  - override /model: gmm_hmm

name: htk
model:
  topology: {silence_states: 3}
  context: {positions: false}
  transform: null
