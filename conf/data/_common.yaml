dev_fraction: 0.1  # of the training data, held out when the corpus has no dev set
leave_out: null  # a speaker to test on and not to train on
