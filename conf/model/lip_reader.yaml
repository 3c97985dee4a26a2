# Reads only lips, but learns from the sound where each state lies.
defaults:
  - _paused_gmm
  - lips: network
