# LPC cepstra on a warped frequency axis.
defaults:
  - _base
  - _parts/lpc@analysis.cepstrum.predictor
  - _self_

analysis:
  _target_: asr.features.cepstral.conversions.BilinearCepstrum
  warp: 0.6  # 0 is none; more stretches the low frequencies
  cepstrum:
    _target_: asr.features.cepstral.conversions.PredictorCepstrum
    count: 12
