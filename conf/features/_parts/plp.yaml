defaults:
  - bark@bands
  - _self_

_target_: asr.features.prediction.PerceptualPrediction
order: 12
rasta: false
