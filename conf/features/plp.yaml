# Perceptual linear predictor coefficients.
defaults:
  - _no_mean
  - _parts/plp@analysis
  - _self_
