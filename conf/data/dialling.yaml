# Synthetic telephone requests in Portuguese, made on first use.
defaults: [_common, _self_]
_target_: asr.tasks.dialling.corpus.corpus
machine: task  # seven-digit numbers; modern has today's numbers; or generic
train_sentences: 600  # each is said once, by one of the voices
dev_sentences: 80
test_sentences: 150
train_voices: 30
dev_voices: 4
test_voices: 10
