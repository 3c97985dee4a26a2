# Reads only lips, but learns from the sound where each state lies.
defaults:
  - _paused_gmm
  - lips: network

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  lips, mmi, durations, decoder]
