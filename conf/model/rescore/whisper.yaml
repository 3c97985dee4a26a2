# +model/rescore=whisper lets Whisper's decoder choose among the best sentences. It is far slower.
_target_: asr.training.stages.rescoring.rescore_with_whisper
language: ${language}
name: openai/whisper-base
candidates: 20
weight: 1.0  # of its log probability, beside the language model's
