# The 26 values of the FEUP thesis (2005).
defaults: [video/_base@_here_, _self_]
tracker: colour
levelling: none
analysis:
  _target_: asr.features.lips.analysis.MouthDct
  mask: v2
