# The calculator's own model. Any other that is chosen takes none of these settings.
defaults:
  - gmm_hmm
  - _calculator_states
  - _self_

order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  augment, mixtures, decoder]
warm_up: {iterations: 5}
resize: null
context: null
emissions: {family: {variance_floor: 0.1}}
em: {components: 1, iterations: 1, algorithm: viterbi}
augment:  # longer and shorter vocal tracts than the training voices have
  _target_: asr.training.stages.data.augment
  copies: 1
  distortion: {_target_: asr.data.augmentation.Distortion, speed: 0.3, reverberation: 0.0}
mixtures:
  _target_: asr.training.stages.generative.reestimate
  algorithm: viterbi
  components: 2
  iterations: 2
