# The sound itself, for model=whisper.
_target_: asr.training.stages.whisper.samples
sample_rate: 16000
