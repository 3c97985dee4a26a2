# The baseline of J. A. Martins's thesis (UNICAMP, 1997).
defaults:
  - mfcc
  - _self_
  - override endpoints: combined

sample_rate: 8000
window: 0.02
fft_size: 512
pre_emphasis: 0.95
remove_offset: false
analysis:
  count: 16
  orthonormal: false
  bands:
    count: 19
    tabulated: true
energy: false
normalisation:
  loudness_power: 0.0
  strength: 1.0
deltas:
  order: 0  # order 2 with energy makes its six streams
  reach: 5
  form: weighted
