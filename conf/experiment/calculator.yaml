# @package _global_
# A voice calculator in European Portuguese (FEUP, 2005). Its own data is synthetic audio.
defaults:
  - override /data: calculator
  - override /model: _calculator_gmm

name: calculator
units: words
language: pt-pt  # for units=phones
data:
  _target_: asr.tasks.calculator.corpus.corpus  # so that data=manifest needs no accents either
lm:
  grammar: calculator:full
decoder:
  task: calculator
  rejection: 0.2  # leaves room for speakers unlike any training voice
