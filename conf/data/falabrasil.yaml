# Brazilian Portuguese newspaper sentences. They cannot be downloaded: see docs/data.md.
defaults: [_common, _self_]
_target_: asr.data.corpora.falabrasil
root: null  # by default $ASR_CORPORA/falabrasil
