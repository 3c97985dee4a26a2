# The semicontinuous whole-word recipe of the FEUP thesis (2005), for sound or for lips.
defaults:
  - _noise@noise
  - _self_

order: [noise, topology, seed, codebook, durations, decoder]

topology:
  _target_: asr.training.stages.topology.make_hmms
  states: 12  # about three for each phoneme
  states_by_word: null
  click: true
seed:
  _target_: asr.training.stages.codebook.seed_codebook
  labels: null  # a folder of word times; without them the start is flat
  depth: 6  # gives 64 Gaussians
codebook:
  _target_: asr.training.stages.codebook.double_codebook
  lm: ${lm}
  size: 512
  iterations: 2  # between checks of the dev WER
  rounds: 3  # the most checks at each size
