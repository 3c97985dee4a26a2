# For model=whisper. It writes freely, unless lm.grammar, lm.path or lm.text is given.
_target_: asr.training.stages.whisper.steer_whisper
lm: ${lm}
