_target_: asr.decoding.isolated.IsolatedWords
scoring: viterbi  # or forward, the sum over paths
