# +model/rescore=whisper stores Whisper with the model, as its second pass.
_target_: asr.training.stages.rescoring.rescore_with_whisper
language: ${language}
name: openai/whisper-base
candidates: 20  # is not used: Whisper makes its own
weight: 1.0  # of its score under a grammar, beside the usual one
leads: null  # in open speech, the weights of sound, language model and unknown words, and a bias
required: true  # false goes on without it, if it cannot be loaded or lacks the language
