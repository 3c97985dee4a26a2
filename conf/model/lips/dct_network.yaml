# The same network on the DCT, which is quicker, and small enough for feature fusion.
defaults:
  - network
  - override /features@features: video/dct
