# Sound and lips, each with its own model, weighted by how clear the sound is.
defaults:
  - noisy_hybrid
  - lips: network
  - _fusion
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  network, lips, decoder, fusion]

fusion:
  noise: ${..network.noise}
