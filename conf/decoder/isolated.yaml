_target_: asr.decoding.isolated.IsolatedWords
