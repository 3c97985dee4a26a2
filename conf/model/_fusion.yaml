check:
  _target_: asr.training.stages.lips.check_video
lips:
  fusion: ${..fusion.kind}
  weight: ${..fusion.weight}
  snrs: ${..fusion.snrs}
  noise: ${..fusion.noise}
  asynchrony: 1  # states by which a stream may lead, in a product HMM
fusion:
  _target_: asr.training.stages.fusion.weigh_streams
  lm: ${lm}
  kind: synchronous  # or reliability, product, features, decision, gate
  weight: null  # of the sound, from 0 to 1; by default it is learned, and follows the recording
  snrs: [clean, 19, 9, 4, 0, -5, -10, -20]  # dB, at which it is tuned on dev data
  noise: white  # or surroundings, babble, talker, varied, a sound file, or a folder of them
