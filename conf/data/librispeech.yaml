# English audiobooks. They cannot be downloaded: see docs/data.md.
defaults: [_common, _self_]
_target_: asr.data.corpora.named.placed
name: librispeech
root: null  # by default $ASR_CORPORA/librispeech
