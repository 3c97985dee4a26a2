defaults:
  - gmm_hmm
  - override emissions: semicontinuous
