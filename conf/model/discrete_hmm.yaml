defaults:
  - gmm_hmm
  - override emissions: discrete
