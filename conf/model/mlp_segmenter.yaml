defaults:
  - gmm_hmm
  - _self_
  - /optimisation@mlp.optimisation: adamw

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  durations, mlp, decoder]

topology:
  states: 10
resize: null  # every word needs the same number of states
durations: null  # durations=... turns it on
mlp:
  _target_: asr.training.stages.isolated.mlp_segmenter
  hidden: [100]
  dropout: 0.2
  alignments: 1  # of the best words to try; null tries all
  weighting: null  # of those by their HMM scores: exponential or ratio
