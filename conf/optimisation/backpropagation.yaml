# Logistic units and squared error, with an update after each example. It is far slower.
_target_: asr.training.neural.backpropagation.Backpropagation
epochs: 1000
batch_size: 1  # a batch's gradients are summed
learning_rate: 0.1
momentum: 0.5
margin: 0.8  # the right output must pass this for an example to count as right
max_wrong: 0.003  # stop when fewer than this share of the training examples are wrong
max_error: 1e-4  # or when their mean squared error is lower
patience: 200  # or after so many epochs with no gain
