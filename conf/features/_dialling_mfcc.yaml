defaults:
  - mfcc
  - _self_

window: 0.02
pre_emphasis: 0.95
normalisation: {strength: 0.6}
