# Rectifiers, a softmax and cross-entropy, with early stopping on dev data.
_target_: asr.training.neural.gradient.Optimisation
epochs: 10
examples_per_epoch: 6000
batch_size: 64
learning_rate: 3e-3
weight_decay: 0.1
label_smoothing: 0.05
patience: 5
