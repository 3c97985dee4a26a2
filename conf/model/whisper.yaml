# @package _global_
# Whisper alone, tuned on the training data. It has no HMMs.
defaults:
  - tune@model.tune: whisper
  - override /features: _samples
  - override /decoder: _whisper
  - _self_

model:
  order: [whisper, tune, decoder]
  whisper:
    _target_: asr.training.stages.whisper.start_from_whisper
    name: openai/whisper-base  # on Hugging Face, or a folder
    language: ${language}
confidence: null  # Whisper has its own
