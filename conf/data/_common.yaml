dev_fraction: 0.1  # of the training data, held out when the corpus has no dev set
leave_out: null  # a speaker to test on and not to train on
folds: null  # divide the training and test data into this many parts, for cross-validation
fold: null  # the part to test on, from 1; all sweeps over them
train_codec: null  # mulaw, gsm, g723_1 or opus: training and dev audio pass through it
test_codec: null
normalise: null  # pt-br or pt-pt spells out the numbers and abbreviations in transcripts
