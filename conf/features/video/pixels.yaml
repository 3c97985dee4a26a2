# The mouth's picture, for a network.
defaults: [video/_base@_here_, _self_]
analysis:
  _target_: asr.features.lips.analysis.MouthPixels
  columns: 32
  rows: 24
