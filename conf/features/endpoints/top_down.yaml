_target_: asr.features.cepstral.endpoints.TopDown
margin: 0.0  # seconds kept on each side
pre_emphasis: 0.95  # 0 turns it off
