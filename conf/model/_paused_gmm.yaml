# Small mixtures that only align, for takes with long pauses and breaths at their ends.
defaults:
  - gmm_hmm
  - _self_
  - override emissions: null

topology: {states: 6, click: true}
start:
  _target_: asr.training.stages.start.start_from_activity
resize: {frames_per_state: 3.0}
em: {components: 2, iterations: 2}
