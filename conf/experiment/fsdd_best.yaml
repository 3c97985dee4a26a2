# @package _global_
# For voices never heard in training: run it with data.leave_out=all. A network makes the first
# pass. It is then fine-tuned on the speaker, and adapted Gaussians join it.
defaults:
  - /model/speakers: adaptive
  - override /data: fsdd
  - override /model: gmm_hmm

name: fsdd_best
data:
  dev_fraction: 0.0  # more of the same few voices says little about a new one
model:
  order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
    augment, adapt, mlp, mmi, durations, decoder]
  emissions: {family: {variance_floor: 0.3}}  # so few voices understate every variance
  em: {components: 2, iterations: 2}
  speakers:
    rounds: 2
    iterations: 1
    adaptation:
      transform_prior: 500.0
      mean_prior: null
      epochs: 3
      learning_rate: 5e-4
      weights: [0.6, 0.1]
  augment:
    _target_: asr.training.stages.data.augment
    copies: 2
    distortion: {_target_: asr.data.augmentation.Distortion}
  adapt:  # lets the HMMs align those copies
    _target_: asr.training.stages.generative.reestimate
    iterations: 2
  mlp:
    _target_: asr.training.stages.neural.hybrid_mlp
    warp: 0.12
    stretch: 0.3
    stride: 3
    hidden: [256, 256]
    prior_scale: 0.7
    optimisation:
      _target_: asr.training.neural.gradient.Optimisation
      epochs: 6
      examples_per_epoch: 100000
      label_smoothing: 0.1
