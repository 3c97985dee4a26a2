# @package _global_
# English audiobooks, read by strangers. Words are pronounced by espeak-ng.
defaults:
  - override /data: librispeech

language: en-arpabet
lm:
  text: ${corpus:english}/text.txt.gz
