# A middle layer of Whisper's encoder.
defaults: [_encoder, _self_]
_target_: asr.features.pretrained.whisper.whisper
name: openai/whisper-base  # on Hugging Face, or a folder
padding: false  # true also attends to a summary of the silence that Whisper was trained to expect
