defaults:
  - /optimisation@mlp.optimisation: adamw
  - _self_

order: [mlp, decoder]

mlp:
  _target_: asr.training.stages.isolated.word_mlp
  frames: 30  # every word is stretched to so many
  detect_endpoints: true  # with the combined detector, unless features/endpoints names one
  hidden: [256]
  dropout: 0.3
