# LPC cepstra under a raised sine.
defaults:
  - _base
  - _parts/lpc@analysis.cepstrum.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.LifteredCepstrum
  cepstrum:
    _target_: asr.features.cepstral.conversions.PredictorCepstrum
    count: 12
