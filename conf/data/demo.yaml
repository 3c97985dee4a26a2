# Synthetic speech, made on first use.
defaults: [_common, _self_]
_target_: asr.data.corpora.demo.demo
vocabulary: words  # 50 Portuguese words; digits, which includes "meia"; or a list of your own
train_voices: 30
dev_voices: 4
test_voices: 10
