# The Free Spoken Digit Dataset, downloaded when it is absent.
defaults: [_common, _self_]
_target_: asr.data.corpora.fsdd
root: null  # by default $ASR_CORPORA/fsdd
