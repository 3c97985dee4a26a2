# Log energies of Bark-spaced filters.
defaults:
  - _base
  - _parts/bark@analysis.bands
  - _self_

analysis:
  _target_: asr.features.cepstral.spectral.LogBands
