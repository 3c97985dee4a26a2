_target_: asr.features.cepstral.prediction.LinearPrediction
order: 12
