defaults:
  - hybrid_mlp
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  voices, augment, adapt, mlp, realign, tdnn, mmi, fine_tune, durations, decoder]

mlp: null
realign: null
tdnn:
  _target_: asr.training.stages.neural.hybrid_tdnn
  width: 128
  dilations: [1, 1, 2]  # a layer for each
  subsampling: 2  # frames that share their scores; 1 to 4
  dropout: 0.1
  prior_scale: 0.7
  warp: 0.09  # as for hybrid_mlp
  stretch: 0.3
  frequency_mask: 0.2  # the widest band hidden in a window, as a share of the axis
  time_mask: 0.1  # the longest run hidden, as a share of the window
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 8
    examples_per_epoch: null  # targets, one for each step of the network; as for hybrid_mlp
    batch_size: 512
    learning_rate: 4e-3
    weight_decay: 0.05
    label_smoothing: 0.1
    patience: 8
