# @package model.durations
_target_: asr.training.stages.isolated.fit_durations
family: histogram
weight: 3.0  # beside the acoustic score, or automatic
