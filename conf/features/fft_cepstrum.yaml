# Cepstra of the unfiltered spectrum.
defaults:
  - _base
  - _self_

analysis:
  _target_: asr.features.cepstral.spectral.FftCepstrum
  count: 12
