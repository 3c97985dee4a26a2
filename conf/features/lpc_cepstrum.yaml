# Cepstra of the linear predictor.
defaults:
  - _base
  - _parts/lpc@analysis.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.PredictorCepstrum
  count: 12
