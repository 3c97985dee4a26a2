defaults: [_common, _self_]
_target_: asr.data.corpora.from_manifests
root: ???  # the folder of train.csv, test.csv and perhaps dev.csv, or of a layout in docs/data.md
tiers: null  # of TextGrids, such as [ana, rui]; by default those that seem to hold speech
