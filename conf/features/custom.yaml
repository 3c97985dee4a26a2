# Your own nn.Module, built as Module(sample_rate, ...), from (1, samples) to (1, frames, dims).
_target_: asr.features.custom.custom_front_end
sample_rate: null  # Hz; by default that of the training data, up to 16000
hop: null  # seconds between frames; by default it is measured
module:  # add its settings as +features.module.NAME=VALUE
  _target_: ???
  _partial_: true
