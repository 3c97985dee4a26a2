defaults:
  - gmm_hmm
  - _self_
  - /optimisation@mlp.optimisation: adamw

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  durations, mlp, decoder]

durations: null  # durations=... turns it on
mlp:
  _target_: asr.training.stages.isolated.mlp_rescorer
  hidden: []
  separate_durations: false  # true shows the network duration scores beside acoustic ones
  normalisation: exponential  # of the gap to the best score; or ratio, the best score over each
