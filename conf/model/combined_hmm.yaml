defaults:
  - gmm_hmm@combine.recipe
  - _self_

order: [combine, decoder]

combine:
  _target_: asr.training.stages.isolated.combine
  _recursive_: false
  streams: [[0, 1], [2, 3, 4, 5]]  # one system on cepstra and energy, another on their deltas
