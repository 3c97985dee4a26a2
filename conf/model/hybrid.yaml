# Any nn.Module as the hybrid's network: model.network._target_=mine.Net +model.network.hidden=64
defaults:
  - hybrid_mlp
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  voices, augment, adapt, train, mmi, fine_tune, durations, decoder]

mlp: null
realign: null
network:  # built as Net(inputs, outputs, ...), from (batch, frames, inputs) to (batch, frames, outputs)
  _target_: asr.models.neural.blstm.Blstm
  _partial_: true
train:
  _target_: asr.training.stages.neural.hybrid_network
  network: ${..network}
  chunk: 0.2  # seconds that the network scores at a time, in training and in use
  context: 0.15  # further seconds that it sees on each side
  prior_scale: 0.7
  variation:  # as for hybrid_tdnn
    _target_: asr.training.neural.variation.Variation
    warp: 0.09
    stretch: 0.3
    frequency_mask: 0.0
    time_mask: 0.0
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 8
    examples_per_epoch: null  # frames; as for hybrid_mlp
    batch_size: 512
    learning_rate: 4e-3
    weight_decay: 0.05
    label_smoothing: 0.1
    patience: 8
