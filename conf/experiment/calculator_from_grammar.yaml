# @package _global_
# The calculator for real voices, with no recordings.
defaults:
  - from_grammar

name: calculator_from_grammar
language: pt-pt
lm:
  grammar: calculator:full
decoder:
  task: calculator
