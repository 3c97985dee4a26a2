defaults:
  - bark@bands
  - _self_

_target_: asr.features.cepstral.prediction.PerceptualPrediction
order: 12
rasta: false
