# Sheffield's GRID videos: manifests, or its own folders such as s1/bbaf2n.mpg.
defaults: [_common, _self_]
_target_: asr.data.corpora.grid.grid
root: null  # by default $ASR_CORPORA/grid
