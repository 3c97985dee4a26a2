defaults:
  - noisy_hybrid
  - _self_

network:  # the dev loss is still falling after the default's 8 epochs
  learner: {optimisation: {epochs: 16}}
