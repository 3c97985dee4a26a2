# The low terms of the mouth's 2-D DCT, and their deltas.
defaults: [video/_base@_here_, _self_]
analysis:
  _target_: asr.features.lips.analysis.MouthDct
  mask: triangle  # or the FEUP thesis's v1 and v2
  order: 10  # of the triangle, which then has 55 terms
deltas:
  _target_: asr.features.transforms.Deltas
  order: 1
  reach: 4  # frames on each side, or one picture
