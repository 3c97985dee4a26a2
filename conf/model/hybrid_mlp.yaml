defaults:
  - gmm_hmm
  - _self_
  - override emissions: null

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  voices, augment, adapt, mlp, realign, mmi, fine_tune, durations, decoder]

em:  # only the alignments are kept, and small mixtures give good ones
  components: 2
  iterations: 3
augment:
  _target_: asr.training.stages.data.augment
  copies: 3  # of each recording, at another speed and in another room, microphone and noise
  noise: coloured  # or white, babble, varied, a sound file, or a folder of them
  distortion:
    _target_: asr.data.augmentation.Distortion
    speed: 0.1  # the largest relative change
    silence: 0.25  # the most seconds added at each end
    reverberation: 0.5  # the longest decay, in seconds
    colour: 6.0  # dB, the typical bump in the microphone's response
    snr: [8.0, 45.0]  # dB
adapt:  # lets the HMMs align those copies
  _target_: asr.training.stages.generative.reestimate
  iterations: 2
mlp:
  _target_: asr.training.stages.neural.hybrid_mlp
  warp: 0.09  # the strongest random shift of the formants, as a share of the frequency axis; cepstra only
  stretch: 0.3  # the largest random change of a window's length
  context: 5  # frames on each side
  stride: null  # frames from one to the next; by default those of 30 ms
  hidden: [256, 256]
  dropout: 0.0
  prior_scale: 0.7  # below 1 favours silence, which helps in unfamiliar noise
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 6
    examples_per_epoch: null  # frames; by default two thirds of the corpus's, and at least 100,000
    batch_size: 512
    learning_rate: 3e-3
    weight_decay: 0.05
    label_smoothing: 0.1
    patience: 3  # epochs without a gain on dev data before stopping
realign:
  _target_: asr.training.stages.neural.realign
  warp: ${..mlp.warp}
  stretch: ${..mlp.stretch}
  optimisation:
    _target_: asr.training.neural.gradient.Optimisation
    epochs: 2
    examples_per_epoch: null
    corpus_share: 0.4
    least_examples: 60000
    learning_rate: 1e-3
    weight_decay: ${...mlp.optimisation.weight_decay}
    label_smoothing: ${...mlp.optimisation.label_smoothing}
