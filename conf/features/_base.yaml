defaults:
  - _self_
  - endpoints: none

_target_: asr.features.cepstral.front_end.CepstralFrontEnd
sample_rate: null  # Hz; by default that of the training data, up to 16000
window: 0.025  # seconds
hop: 0.01
frames: null  # give every recording exactly so many, by varying the hop
fft_size: null  # by default the window, up to a power of 2
pre_emphasis: 0.97
remove_offset: true  # subtract each window's mean
dynamic_range: 60.0  # dB below the loudest frame; anything quieter is masked
subtraction: 0.0  # how many times the noise's spectrum is subtracted
energy: true
smoothing: 0  # frames averaged on each side
normalisation:  # null keeps the mean
  _target_: asr.features.transforms.MeanSubtraction
  loudness_power: 0.5  # 0 is the plain mean; at 0.5 silence hardly counts
  strength: 0.5  # a short word's mean says as much about the word as about the microphone
  memory: null  # such as 0.995, for a running mean that starts from that of the training data
deltas:
  _target_: asr.features.transforms.Deltas
  order: 2
  reach: 2  # K, the frames on each side
  # Σ k c[t+k] / Σ k²; or weighted, Σ k c[t−k] / (2K+1); difference, c[t] − c[t−1]; span, c[t−K] − c[t+K]
  form: regression
  keep_static: true  # false leaves only the deltas
