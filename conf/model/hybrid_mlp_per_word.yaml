defaults:
  - gmm_hmm
  - /optimisation@mlp.optimisation: adamw
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  mlp, mmi, durations, decoder]

context: null
mlp:
  _target_: asr.training.stages.neural.per_word_mlps
  context: 3  # frames on each side
  stride: 2
  hidden: [32]
  rivals: 3.0  # frames of other words shown for each of its own; with 0 little tells words apart
  optimisation:
    epochs: 4
    batch_size: 128
