# The FEUP thesis's two streams, trained apart and then fused.
defaults:
  - feup_hmm
  - lips: feup
  - _fusion
  - _self_

order: [check, noise, topology, seed, codebook, lips, decoder, fusion]

fusion:
  noise: ${..noise.noise}
