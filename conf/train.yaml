defaults:
  - _self_
  - data: demo
  - features: mfcc
  - decoder: auto
  - model: hybrid_mlp  # the recipe: its stages and their order; set one to null to skip it
  - sequence: null
  - durations: null
  - trainer: default
  - experiment: null
  - search: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${hydra:runtime.choices.model}
seed: 0
run_dir: runs/${now:%Y-%m-%d_%H-%M-%S}_${name}
overwrite: false  # whether a model already in run_dir may be replaced

units: auto  # words, phones, syllables or letters; auto follows the language and the transcripts
language: null  # pronounces words that no lexicon has: pt-br, en-arpabet or an espeak-ng code
lexicon: null  # a CMU, HTK or Kaldi dictionary

lm:  # which sentences the decoder expects
  _target_: asr.training.stages.language.LanguageOptions
  kind: ngram  # of the training transcripts; or their word pairs; or a loop over their words
  text: null  # a file of raw text, or a list of them, to count besides the transcripts
  language: ${language}  # spells out that text's numbers
  order: null  # 1 to 9; by default 2, or 3 with a text
  smoothing: null  # by default witten_bell, or kneser_ney with a text; also katz, absolute, linear
  cutoffs: []  # for each order, the count up to which n-grams are dropped
  vocabulary: null  # a file of words; with those of the transcripts, they are the only ones
  vocabulary_size: null  # unless the text's most frequent are added, up to so many
  max_sentences: null  # of the text
  classes: null  # a file of lines such as "@name Siobhan": each class is counted as one word
  path: null  # an ARPA model to use instead
  grammar: null  # or a JSGF grammar
  learn: false  # whether the grammar's probabilities come from the training text
  pairs_only: false  # whether to keep only the grammar's word pairs

confidence:  # makes confidences probabilities, after every recipe; null leaves the decoder's own
  _target_: asr.training.stages.confidence.calibrate
  threshold: null  # a result whose confidence is lower is rejected; by default 0.5, or 0.3 for n-grams
  seconds: 240.0  # the most dev speech that it decodes
  rejection: ${oc.select:decoder.rejection,auto}  # unless auto, it gives the default threshold

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:  # the command sets dir from run_dir, and each job makes its own folder there
    subdir: .
