# @package _global_
# A recogniser for real voices with no recordings. It needs lm.grammar=FILE and language=CODE.
defaults:
  - override /data: manifest
  - override /model: hybrid_encoder

name: from_grammar
data:
  _target_: asr.tasks.from_grammar.corpus
  grammar: ${lm.grammar}
  language: ${language}
  root: null  # real recordings: their training set is mixed in, and their dev and test sets are used
  takes: 30  # of each word, by as many voices
  most_words: 2000  # in all the sentences; a larger grammar gets fewer takes
  other_words: 150  # made-up ones, by which it learns to tell other speech from the grammar's
  piper: null  # Piper voices to add, by name or .onnx file; by default two for English; [] for none
features:
  mean_share: 0.0
model:
  order: [topology, start, warm_up, resize, context, em, augment, prototypes, decoder]
  topology: {silence_states: 1}
  warm_up: {iterations: 10, phone_frames: 30000}
  context: {units: 300, min_frames: 60.0, cross_word: false}
  augment:
    copies: 2
    noise: varied  # or a folder of recordings of the rooms in which it will work
    distortion: {speed: 0.25, silence: 0.4, snr: [0.0, 30.0]}
  tdnn: null  # a network learns the synthesiser, and hears words in real pauses
  prototypes:
    _target_: asr.training.stages.few_shot.prototypes_of_units
    shrinkage: 0.03
    silence_bonus: 0.13  # higher inserts fewer words in noise, and drops more
