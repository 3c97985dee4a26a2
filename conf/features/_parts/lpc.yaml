_target_: asr.features.prediction.LinearPrediction
order: 12
