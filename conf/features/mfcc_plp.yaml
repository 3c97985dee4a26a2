# Two analyses side by side, each a stream of its own.
defaults:
  - _base
  - _self_

analysis:
  _target_: asr.features.cepstral.analysis.JointAnalysis
  parts:
    - _target_: asr.features.cepstral.spectral.Cepstrum
      count: 12
      bands:
        _target_: asr.features.cepstral.bands.MelBands
        count: 23
    - _target_: asr.features.cepstral.conversions.PredictorCepstrum
      count: 12
      predictor:
        _target_: asr.features.cepstral.prediction.PerceptualPrediction
        order: 12
        bands:
          _target_: asr.features.cepstral.bands.BarkBands
          count: 17
          low: 0.0
