defaults: [gmm_hmm, _self_]

augment:
  _target_: asr.training.stages.data.augment
  copies: 4  # of each recording, at another speed and in another room, microphone and noise
adapt:  # lets the HMMs align those copies
  _target_: asr.training.stages.generative.reestimate
  iterations: 2
mlp:
  _target_: asr.training.stages.neural.hybrid_mlp
  network:
    context: 5  # frames on each side
    stride: 3  # distance between them
    hidden: [256, 256]
    dropout: 0.0
    prior_scale: 1.0
  epochs: 8
  frames_per_epoch: 150000
  batch_size: 512
  learning_rate: 3e-3
  weight_decay: 0.05
  label_smoothing: 0.0
  patience: 3  # epochs without a gain on dev data before stopping
realign:
  _target_: asr.training.stages.neural.hybrid_mlp
  epochs: 3
  frames_per_epoch: ${..mlp.frames_per_epoch}
  learning_rate: 1e-3
  weight_decay: ${..mlp.weight_decay}
  label_smoothing: ${..mlp.label_smoothing}
