# @package model
# Lattice-free MMI, after the stages of any recipe that trains a network on frames.
mmi:
  _target_: asr.training.stages.neural.mmi
  scale: 0.3  # of the network's scores; lower lets more rivals count
  anchor: 0.1  # the weight of cross-entropy, against overfitting
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 2
    examples_per_epoch: null  # frames; as for hybrid_mlp
    batch_size: 2000  # frames
    learning_rate: 2e-4
    weight_decay: 0.0
