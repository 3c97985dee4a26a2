defaults: [_common, _self_]
streams: true
family:
  _target_: asr.training.gaussian.emissions.Discrete
  size: 128  # codes
  distortion: euclidean  # or mahalanobis, gaussian or simplified_gaussian, which use `covariance`
