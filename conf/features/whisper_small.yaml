# Four times the cost of whisper, and far fewer errors on new voices.
defaults: [whisper, _self_]
name: openai/whisper-small
