# @package _global_
# Whisper writes, and falabrasil_encoder mends its words and gives their times.
defaults:
  - falabrasil_encoder
  - /model/rescore: whisper

name: falabrasil_two_pass
lm:
  vocabulary_size: 60000
