# +model/transform=lda_mllt turns on the stage of this name.
_target_: asr.training.stages.transforms.lda_mllt
context: 3  # frames spliced on each side
dims: 40  # the most that are kept
columns: static  # those before the deltas; or all, or [first, after the last]
rounds: 2  # of aligning and estimating
mllt_iterations: 10  # 0 leaves plain LDA
silence_weight: 0.1  # how much a frame of silence counts
family: ${oc.select:model.emissions.family,null}
