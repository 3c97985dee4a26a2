# Isolated words if each transcript is one word and no grammar or language model is given.
# Otherwise one pass: through a tree lexicon for an n-gram, and through the whole graph for a grammar.
_target_: asr.training.stages.decoder.connect_words
kind: auto
scoring: viterbi  # of isolated words; forward sums over paths

# For sentences:
lm: ${lm}
beam: null  # nats; wider is slower and makes fewer search errors; by default it suits the model
max_active: 5000  # states in a frame
word_beam: 0.5  # of the beam, for words that have just paid their n-gram; 1 prunes no further
look_ahead: true  # whether n-grams weigh words before they end
lm_scale: null  # by default tuned on dev data
word_penalty: null  # nats for each word; likewise
rejection: auto  # confidence.threshold as a margin: 0.15 is 0.5, and more is lower; null never rejects
task: null  # dialling or calculator gives each sentence its meaning
post_process: false  # whether the task drops the words that its syntax rules out
