# +model/voices=espeak adds synthetic speech of the training transcripts, before augmentation.
_target_: asr.training.stages.data.add_synthetic_voices
language: ${language}
recordings: 300
