# Linear predictor coefficients.
defaults:
  - _no_mean
  - _parts/lpc@analysis
  - _self_
