defaults: [_common, _self_]
streams: true
family:
  _target_: asr.training.gaussian.emissions.Shared
  size: 128  # Gaussians that all states share
  frozen: true  # false trains the pool with the HMMs
  top: null  # sum only so many of the best densities
  assignment: soft  # nearest, with em.algorithm=viterbi, is segmental K-means
