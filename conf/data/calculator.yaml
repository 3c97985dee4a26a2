# Spoken arithmetic in European Portuguese: synthetic, and made on first use.
defaults: [_common, _self_]
_target_: asr.tasks.calculator.corpus.corpus
root: null  # or a folder of your own recordings, whose transcripts may lack accents
train_sentences: 400  # each is said once, by one of the voices
dev_sentences: 80
test_sentences: 120
train_voices: 30
dev_voices: 4
test_voices: 10
