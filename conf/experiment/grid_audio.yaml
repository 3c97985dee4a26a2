# @package _global_
# Sound alone, trained in white noise from clean to -5 dB.
defaults:
  - override /data: grid
  - override /model: noisy_hybrid

name: grid_audio
lm:
  grammar: grid
decoder:
  rejection: null  # it would take a noisy sentence for one outside the grammar
model:
  network:  # the dev loss is still falling after the default's 8 epochs
    learner: {optimisation: {epochs: 16}}
