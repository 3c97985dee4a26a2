defaults: [_common, _self_]
family:
  _target_: asr.training.gaussian.emissions.Continuous
  size: 1  # Gaussians per state found by K-means; em.components grows them by splitting
  assignment: soft  # nearest, with em.algorithm=viterbi, is segmental K-means
  frames_per_component: 20.0
