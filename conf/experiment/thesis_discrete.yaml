# @package _global_
# The baseline of J. A. Martins's thesis (UNICAMP, 1997), with its own settings.
defaults:
  - override /features: thesis_mfcc
  - override /model: discrete_hmm

model:
  topology: {states: 10, max_jump: 2, silence_probability: 0, ending: any}
  start: null  # so the emissions start from equal segments
  warm_up: null
  resize: null
  emissions: {streams: false, family: {floor: 1e-5}}
  em: {iterations: 30, tolerance: 1e-3}
decoder:
  scoring: forward
