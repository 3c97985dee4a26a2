# Two analyses side by side, each a stream of its own.
defaults:
  - _base
  - _self_

analysis:
  _target_: asr.features.analysis.JointAnalysis
  parts:
    - _target_: asr.features.spectral.Cepstrum
      count: 12
      bands:
        _target_: asr.features.bands.MelBands
        count: 23
    - _target_: asr.features.conversions.PredictorCepstrum
      count: 12
      predictor:
        _target_: asr.features.prediction.PerceptualPrediction
        order: 12
        bands:
          _target_: asr.features.bands.BarkBands
          count: 17
          low: 0.0
