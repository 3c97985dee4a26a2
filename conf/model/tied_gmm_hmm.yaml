defaults:
  - gmm_hmm
  - override emissions: tied
