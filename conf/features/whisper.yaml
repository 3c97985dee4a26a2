# A middle layer of Whisper's encoder.
defaults: [_encoder, _self_]
_target_: asr.features.pretrained.whisper.whisper
name: openai/whisper-base  # on Hugging Face, or a folder
