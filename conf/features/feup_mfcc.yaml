# The 26 values of the FEUP thesis (2005).
defaults:
  - mfcc
  - _self_

analysis:
  bands: {count: 24, low: 0.0}
normalisation: null
deltas: {order: 1}
