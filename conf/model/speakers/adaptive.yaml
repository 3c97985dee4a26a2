# +model/speakers=adaptive ends a Gaussian recipe with speaker-adaptive training. Networks may follow.
_target_: asr.training.stages.speakers.train_adaptively
rounds: 3  # of estimating each training speaker's transform; 0 only stores the settings below
iterations: 2  # of EM after each
adaptation:
  _target_: asr.decoding.adaptation.Adaptation
  by_speaker: true  # whether evaluation adapts to the speakers that the manifest names
  by_file: false  # whether each recording is decoded again, after adapting to it alone
  passes: 2  # of decoding before the last
  transform_prior: 200.0  # frames of imagined evidence for no change; raise it for little speech
  mean_prior: 20.0  # the same for each Gaussian's mean; null keeps the means
  epochs: 4  # of fine-tuning a network; null keeps it
  learning_rate: 3e-4
  weights: [0.6, 0.15]  # of a later stage's network, and of the Gaussians that then join it
  silence_weight: 0.1  # how much a frame of silence counts in a transform
