# @package _global_
# A recogniser for real voices and any grammar, with no recordings. It needs language=CODE.
defaults:
  - override /data: manifest
  - override /model: hybrid_encoder

name: general
data:
  _target_: asr.tasks.general.corpus
  language: ${language}
  root: null  # real recordings: their training set is mixed in, and their dev and test sets are used
  other_words: 6000  # by which it learns every phone
  other_text: openai/whisper-base  # whose tokens they are drawn from; or a text file in the language
  piper: null  # Piper voices to add, by name or .onnx file; by default two English ones; [] for none
features:
  layer: 6  # the last hears best across a room
  mean_share: 0.0
  padding: true
model:
  order: [topology, start, warm_up, resize, context, em, augment, household, prototypes, network,
    decoder, rescore]
  topology: {silence_states: 1, nearest_phones: true}
  warm_up: {iterations: 12, phone_frames: 60000}
  context: {units: 500, min_frames: 100.0, cross_word: false}
  augment:
    copies: 2
    noise: varied  # or a folder of recordings of the rooms in which it will work
    talkers: other-*
    distortion:
      speed: 0.25
      silence: 0.5
      rooms: 0.85  # the share of copies that are in one
      reverberation: 1.2
      echo: 17.0  # dB; the most by which the room outweighs the direct sound
      snr: [3.0, 35.0]
  household:  # without it, a bark passes for "up"
    _target_: asr.training.stages.data.add_household_sounds
    count: 800
    like: other-*
  tdnn: null
  prototypes:
    _target_: asr.training.stages.few_shot.prototypes_of_units
    shrinkage: 0.1
    silence_bonus: 0.25  # higher inserts fewer words in noise, and drops more
  network:  # it tells close sounds apart, and the prototypes keep it right for real voices
    _target_: asr.training.stages.neural.add_network
    hidden: [512]
    dropout: 0.2
    weight: 0.35  # of the prototypes
    silence_bonus: 1.0  # nats; 3 rejects more household sounds, and drops more words across a room
    optimisation:
      _target_: asr.training.neural.gradient.Optimisation
      epochs: 3
      examples_per_epoch: 300000
      learning_rate: 2e-3
      label_smoothing: 0.1
decoder:  # synthetic dev data is too easy to choose them, and chance choices cost points
  lm_scale: 1.0
  word_penalty: 0.0
confidence:
  clip_odds: 4.0  # it has learned other speech and sounds, so it can afford to trust a clip more
