# Isolated words if each transcript is one word and there is no grammar; otherwise one pass.
_target_: asr.training.stages.decoder.connect_words
kind: auto
scoring: viterbi  # of isolated words; forward sums over paths

# For sentences:
lm: ${lm}
beam: null  # nats; wider is slower and makes fewer search errors; by default it suits the model
max_active: 5000  # states in a frame
lm_scale: null  # by default tuned on dev data
word_penalty: null  # nats for each word; likewise
rejection: 0.15  # under a grammar, give no words so far above the usual misfit; null never does
task: null  # dialling gives each sentence its meaning
post_process: false  # whether the task drops the words that its syntax rules out
