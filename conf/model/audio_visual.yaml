# Sound and lips, each with its own model, and in each frame weighted by which is to be believed.
defaults:
  - noisy_hybrid
  - lips: network
  - _fusion
  - _self_

order: [check, topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  network, lips, decoder, fusion]

network:
  snrs: [clean, clean, 30, 15, 9, 4, 0, -5, -10]
  noise: surroundings  # synthetic noises and rooms, so that no one kind is learned by heart
  learner:
    variation: {frequency_mask: 0.2, time_mask: 0.1}
    optimisation: {epochs: 18}
fusion:
  kind: reliability
  noise: ${..network.noise}
