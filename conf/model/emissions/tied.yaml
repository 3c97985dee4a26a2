defaults: [_common, _self_]
family:
  _target_: asr.training.gaussian.emissions.Shared
  per_hmm: true
  size: 30  # Gaussians that the states of a word share
  frozen: false
  top: null
  assignment: soft  # nearest, with em.algorithm=viterbi, is segmental K-means
