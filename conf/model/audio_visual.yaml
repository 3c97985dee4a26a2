# Sound and lips, each with its own model, weighted by how clear the sound is.
defaults:
  - noisy_hybrid
  - lips: network
  - _fusion
  - _self_

fusion:
  noise: ${..network.noise}
