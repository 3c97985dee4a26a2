_target_: asr.features.cepstral.endpoints.RabinerSambur
margin: 0.0  # seconds kept on each side
