_target_: asr.features.cepstral.endpoints.Combined
margin: 0.05  # seconds kept on each side
pre_emphasis: 0.95  # 0 turns it off
