# Cepstra of the unfiltered spectrum.
defaults:
  - _base
  - _self_

analysis:
  _target_: asr.features.spectral.FftCepstrum
  count: 12
