# @package _global_
# Telephone requests by real callers, with no recordings.
defaults:
  - from_grammar

name: dialling_from_grammar
language: pt-br
lm:
  grammar: dialling:modern
decoder:
  task: dialling
