# Cepstra of Bark-spaced filters.
defaults:
  - _base
  - _parts/bark@analysis.bands
  - _self_

analysis:
  _target_: asr.features.cepstral.spectral.Cepstrum
  count: 12
  orthonormal: true  # false sums decimal logs, which only changes the scale
