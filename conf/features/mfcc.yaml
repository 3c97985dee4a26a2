_target_: asr.features.front_end.FrontEnd
sample_rate: null  # Hz; by default that of the training data, up to 16000
window: 0.025  # seconds
hop: 0.01
pre_emphasis: 0.97
dynamic_range: 60.0  # dB below the loudest frame; anything quieter is masked
analysis:
  _target_: asr.features.spectral.Cepstrum
  count: 12
  bands:
    _target_: asr.features.spectral.MelBands
    count: 23
    low: 100.0  # Hz
    high: null
energy: true
normalisation:  # null keeps the mean
  _target_: asr.features.transforms.MeanSubtraction
  loudness_power: 0.5  # 0 is the plain mean; at 0.5 silence hardly counts
  strength: 0.5  # a short word's mean says as much about the word as about the microphone
deltas:
  _target_: asr.features.transforms.Deltas
  order: 2
  reach: 2  # frames on each side
