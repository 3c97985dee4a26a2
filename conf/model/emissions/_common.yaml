_target_: asr.training.stages.generative.start_emissions
streams: false  # true gives cepstra, energy and each round of deltas a model of its own
stream_weights: null  # one for each stream; by default all 1
family:
  scalar_size: 32  # the largest size for a stream of one value
  covariance: diagonal  # or full
  smoothing: 50.0  # frames of imagined evidence against a full covariance's correlations
  variance_floor: 0.01  # share of the global variance
  floor: 1e-4  # for mixture weights and code probabilities
