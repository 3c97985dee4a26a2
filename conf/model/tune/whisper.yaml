# Tunes Whisper with low-rank adapters. After +model/rescore=whisper, add +model/tune=whisper.
_target_: asr.training.stages.whisper_tuning.tune_whisper
rank: 16  # of each layer's change; higher can learn more, and needs more data
encoder: null  # whether it is tuned too; by default it is, unless the first pass shares its frames
anchor: 0.2  # the loss's share that holds it to the untuned Whisper; 0 is quicker, and forgets more
strength: 1.0  # the share of the learned change that is kept
distorted: 0.5  # the share of the recordings that are heard at another speed, in a room and in noise
noise: coloured  # or white, babble, varied, a sound file, or a folder of them
distortion: {_target_: asr.data.augmentation.Distortion, speed: 0.15, snr: [10.0, 40.0]}
optimisation:
  _target_: asr.training.neural.gradient.Optimisation
  epochs: 2
  examples_per_epoch: null  # recordings; by default each once
  corpus_share: 1.0
  least_examples: 32
  batch_size: 4  # recordings
  learning_rate: 3e-4
  weight_decay: 0.0
  patience: 2
