# Phone recognition. With no converter, the error rate is that of the phones.
_target_: asr.training.stages.phones.recognise_phones
scoring: viterbi
order: 0  # of the n-grams of phones; 0 is a free loop
converter: null  # dtw picks one of the sentences; one_stage joins any of their words
sentences: null  # a text file; by default the training transcripts
language: ${language}  # spells out its numbers
bigram_weight: 0.2  # for one_stage: the phone errors that one nat of its bigram is worth
distances: null  # a table of heard phone, expected phone and cost; by default 0 if equal, else 1
