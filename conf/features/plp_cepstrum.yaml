# Cepstra of the perceptual predictor.
defaults:
  - _base
  - _parts/plp@analysis.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.PredictorCepstrum
  count: 12
