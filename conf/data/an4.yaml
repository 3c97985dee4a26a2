# Carnegie Mellon's AN4 sentences, downloaded when they are absent.
defaults: [_common, _self_]
_target_: asr.data.corpora.an4
root: null  # by default $ASR_CORPORA/an4
