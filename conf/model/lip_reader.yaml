# Reads only lips, but learns from the sound where each state lies.
defaults:
  - _paused_gmm
  - lips: network
  - _self_

order: [check, topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  lips, mmi, durations, decoder]

check:
  _target_: asr.training.stages.lips.check_video
