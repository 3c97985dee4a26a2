# @package model.durations
_target_: asr.training.stages.isolated.fit_durations
family: rayleigh
weight: 3.0  # beside the acoustic score, or automatic
