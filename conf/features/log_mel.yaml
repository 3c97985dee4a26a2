# Log energies of mel-spaced filters.
defaults:
  - _base
  - _parts/mel@analysis.bands
  - _self_

analysis:
  _target_: asr.features.cepstral.spectral.LogBands
