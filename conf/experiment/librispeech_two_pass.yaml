# @package _global_
# Whisper writes, and librispeech_encoder checks its words and gives their times.
defaults:
  - librispeech_encoder
  - /model/rescore: whisper

name: librispeech_two_pass
