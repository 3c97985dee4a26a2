lips:
  fusion: ${..fusion.kind}
  weight: ${..fusion.weight}
  snrs: ${..fusion.snrs}
  noise: ${..fusion.noise}
  asynchrony: 1  # states by which a stream may lead, in a product HMM
fusion:
  _target_: asr.training.stages.fusion.weigh_streams
  lm: ${lm}
  kind: synchronous  # or product, features, decision, gate
  weight: null  # of the sound, from 0 to 1; by default it follows each recording's clarity
  snrs: [clean, 19, 9, 4, 0, -5, -10, -20]  # dB, at which it is tuned on dev data
  noise: white  # or babble, a sound file, or a folder of them
