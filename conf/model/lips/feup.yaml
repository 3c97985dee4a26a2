# The lips of the FEUP thesis: the sound's recipe again, with no help from the sound.
defaults:
  - /features@features: video/feup
  - _self_

_target_: asr.training.stages.lips.add_lips
_recursive_: false
stages:
  seed: ${...seed}
  codebook: ${...codebook}
