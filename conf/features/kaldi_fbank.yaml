# Kaldi's log mel filter banks, through torchaudio.
_target_: asr.features.cepstral.kaldi.KaldiFbank
sample_rate: null  # Hz; by default that of the training data, up to 16000
bands: 23
window: 0.025  # seconds
hop: 0.01
subtract_mean: true  # of each recording; without it the frames depend on its level
deltas:
  _target_: asr.features.transforms.Deltas
  order: 2
