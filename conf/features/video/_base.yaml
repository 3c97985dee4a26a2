_target_: asr.features.lips.front_end.VideoFrontEnd
tracker: face  # colour is the FEUP thesis's; cropped is for videos of only a mouth
lip_threshold: 0.56  # for the colour tracker, the least log(red / green) of lips
levelling: mean  # subtract each clip's mean picture; contrast only evens the light; or none
deltas: null
hop: 0.01  # seconds
sample_rate: 16000  # only counts time
