# +model/fine_tune=cross_entropy goes on to train the encoder's upper layers, with the network.
_target_: asr.training.stages.fine_tuning.fine_tune
layers: 2  # the last of those that the front end keeps
criterion: cross_entropy
optimisation:
  _target_: asr.training.neural.gradient.Optimisation
  epochs: 2
  examples_per_epoch: null  # frames; by default two thirds of the corpus's
  least_examples: 10000
  batch_size: 800  # frames
  learning_rate: 1e-4
  weight_decay: 0.0
  label_smoothing: 0.1
