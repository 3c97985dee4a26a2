# Ten English words from people's own microphones. They cannot be downloaded: see docs/data.md.
defaults: [_common, _self_]
_target_: asr.data.corpora.named.placed
name: commands
root: null  # by default $ASR_CORPORA/commands
