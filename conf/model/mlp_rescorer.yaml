defaults:
  - gmm_hmm
  - _self_
  - /optimisation@mlp.optimisation: adamw

durations: null  # its place in the order, for durations=...
mlp:
  _target_: asr.training.stages.isolated.mlp_rescorer
  hidden: []
  separate_durations: false  # true shows the network duration scores beside acoustic ones
  normalisation: exponential  # of the gap to the best score; or ratio, the best score over each
