# Reflection coefficients of the perceptual predictor.
defaults:
  - _no_mean
  - _parts/plp@analysis.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.Parcor
