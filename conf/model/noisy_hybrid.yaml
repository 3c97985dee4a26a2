# A network trained in many levels of noise, on states that Gaussians found in the clean speech.
defaults:
  - _paused_gmm
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  network, mmi, durations, decoder]

network:
  _target_: asr.training.stages.learners.learn_in_noise
  snrs: [clean, clean, 19, 9, 4, 0, -5, -10]  # dB; one level is matched training
  noise: white  # or babble, a sound file, or a folder of them
  learner:
    _target_: asr.training.stages.learners.NetworkLearner
    hidden: 160
    dilations: [1, 2, 3, 1]  # in steps of 40 ms; it sees their sum on each side
    dropout: 0.1
    prior_scale: 1.0
    variation:
      _target_: asr.training.neural.variation.Variation
      stretch: 0.2  # the largest random change of tempo
    optimisation:
      _target_: asr.training.neural.gradient.Optimisation
      epochs: 8
      examples_per_epoch: 100000  # steps; null follows the corpus
      batch_size: 512
      learning_rate: 4e-3
      weight_decay: 0.1
      label_smoothing: 0.1
      patience: 10
