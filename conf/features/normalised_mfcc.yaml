# MFCC of energies divided by their filters' bandwidths.
defaults:
  - mfcc
  - _self_

analysis:
  bands:
    normalised: true
