# @package _global_
# Whisper writes, and librispeech_encoder checks its words and gives their times.
defaults:
  - librispeech_encoder
  - /model/rescore: whisper

name: librispeech_two_pass
decoder: {max_active: 400, word_beam: 0.35}  # a third of the time, since no lattice is wanted
