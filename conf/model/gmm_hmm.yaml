defaults:
  - _self_
  - emissions: continuous

# The stages run in this order, but for those that are null or absent.
order: [topology, start, warm_up, resize, context, emissions, transform, grow, em, speakers,
  durations, decoder]

topology:
  _target_: asr.training.stages.topology.make_hmms
  units: ${units}
  language: ${language}
  lexicon: ${lexicon}
  phone_states: null  # 3 with frames of 10 ms, 2 with 20 ms; a syllable has more
  states: null  # per word, until the resize stage: by default one for each frame in 80 ms
  max_jump: 1  # 2 lets a path skip a state
  early_exit: false  # true lets a phone end after any of its states
  nearest_phones: false  # true says a phone that training lacks as the nearest one that it has
  silence_states: 1
  silence_probability: 0.5  # before and after each word; 0 for none
  ending: last  # or any: a word may end in any of its states
  states_by_word: null  # such as {um: 4, quatro: 8}
start:
  _target_: asr.training.stages.generative.flat_start
  variance_floor: 0.01  # share of the global variance, applied at every update
warm_up:
  _target_: asr.training.stages.generative.reestimate
  iterations: null  # 4 for words; 15 for phones, which take long to find their places
  phone_frames: 100000  # enough for that
resize:  # null keeps topology.states for every word
  _target_: asr.training.stages.topology.fit_sizes
  frames_per_state: null  # by default those of 35 ms, and at least 2
context:  # for parts of words only; null keeps them independent of their neighbours
  _target_: asr.training.stages.context.tie_triphones
  units: 2000  # the most tied states
  min_frames: 150.0  # the least that one must have
  cross_word: false  # whether context passes between words
  pause_probability: 0.0  # of a short pause between words, which context also passes
  positions: false  # whether it includes being first or last in a word
  questions: auto  # phonetic (pt-br), clustered from the data, or an HTK question file; auto asks both kinds
em:
  _target_: asr.training.stages.generative.reestimate
  algorithm: baum_welch  # or viterbi
  components: null  # Gaussians per state, if it has the data: by default 4 for words, 16 for phones
  iterations: 4  # at each size
  tolerance: 0.0  # move on once the likelihood gains less than this share
emissions: null  # the group model/emissions turns it on
transform: null  # +model/transform=lda_mllt
grow: null  # a stage that grows the mixtures more quickly than em does
speakers: null  # +model/speakers=adaptive
