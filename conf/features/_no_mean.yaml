# A microphone adds no constant to these features, so their mean is kept.
defaults:
  - _base
  - _self_

normalisation:
  strength: 0.0
