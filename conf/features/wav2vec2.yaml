# A middle layer of wav2vec 2.0, XLS-R, HuBERT or WavLM.
defaults: [_encoder, _self_]
_target_: asr.features.pretrained.wav2vec2.wav2vec2
name: facebook/wav2vec2-base-960h  # on Hugging Face, or a folder
