# @package _global_
# Spoken telephone requests (Santos and Alcaim, 2002), on synthetic speech.
defaults:
  - override /data: dialling
  - override /model: _dialling_gmm

name: dialling
units: syllables
language: pt-br
lm:
  grammar: dialling:${oc.select:data.machine,task}  # or dialling:generic
  learn: true
decoder:
  task: dialling
  rejection: 0.2  # leaves room for callers unlike any training voice
