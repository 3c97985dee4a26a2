# @package _global_
# A general model that has also heard a grammar's sentences. It needs lm.grammar=FILE and
# language=CODE, and no recordings.
defaults:
  - general
  - /model/rescore: whisper

name: from_grammar
data:
  _target_: asr.tasks.from_grammar.corpus
  grammar: ${lm.grammar}
  takes: 30  # of each word, by as many voices
  most_words: 1500  # in all the sentences; a larger grammar gets fewer takes
model:
  rescore:  # it rejects near misses and fills free text
    name: ${features.name}
    required: false
