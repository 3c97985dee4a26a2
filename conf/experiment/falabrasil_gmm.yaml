# @package _global_
defaults:
  - _falabrasil
  - override /model: gmm_hmm

name: falabrasil_gmm
