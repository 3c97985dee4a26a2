# Reflection coefficients.
defaults:
  - _no_mean
  - _parts/lpc@analysis.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.Parcor
