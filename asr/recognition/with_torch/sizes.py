"""Checking that a stored model's parts fit together, since its description may have been edited."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from asr.decoding.classifiers import MlpRescorer, MlpSegmenter, WordMlp
from asr.decoding.dictation.search_lm import SearchLm
from asr.decoding.isolated import Member, speech_states, word_graphs
from asr.features.pretrained.encoder import is_pretrained
from asr.hmm.hmm_set import HmmSet
from asr.support.parts import Part

_SECONDS, _FRAMES = 0.5, 32  # of the trial
_MISFIT = "the sizes in model.json do not fit together"


def check_sizes(recognizer: Any) -> None:
    """Pass a little sound through its networks, and raise a ValueError if that fails."""
    dims = recognizer.front_end.dims
    try:
        frames = _frames_of(recognizer.front_end)
        for part in _plain_parts(recognizer):
            if isinstance(part, HmmSet):
                _check_hmms(part)
            elif isinstance(part, SearchLm) and not 0 <= part.start < len(part.shorter):
                raise IndexError(f"the language model has no history {part.start}")
            elif isinstance(part, Member):
                _check_units(part, frames[:, part.columns])
        _check_units(recognizer, frames)
        _check_classifier(recognizer.decoder, recognizer.hmms, dims)
    except (RuntimeError, IndexError) as error:
        raise ValueError(f"{_MISFIT}, with frames of {dims} values: {error}") from error


def _plain_parts(value: Any) -> Iterator[Part]:
    if isinstance(value, Part) and not value.is_module:
        yield value
        for argument in value.arguments().values():
            yield from _plain_parts(argument)
    elif isinstance(value, list) and value and isinstance(value[0], Part):
        for item in value:
            yield from _plain_parts(item)


def _frames_of(front_end: Any) -> Tensor:
    """An encoder is slow, and its weights have vouched for its sizes. Lips need a video."""
    if not (is_pretrained(front_end) or front_end.watches):
        times = torch.arange(round(_SECONDS * front_end.sample_rate))
        dims = front_end.extract([times.square().remainder(997) / 997 - 0.5])[0].shape[1]
        if dims != front_end.dims:
            raise ValueError(f"{_MISFIT}: frames have {dims} values, and not {front_end.dims}")
    return torch.zeros(_FRAMES, front_end.dims)


def _check_hmms(hmms: HmmSet) -> None:
    """The kernels check no bounds."""
    states, (rows, columns) = sum(hmms.sizes), hmms.log_transitions.shape
    if len(hmms.sizes) != len(hmms.names) or states != rows or max(hmms.sizes) >= columns:
        raise ValueError(
            f"{_MISFIT}: {len(hmms.names)} HMMs have {len(hmms.sizes)} sizes that add up to "
            f"{states} states, but their table of transitions is {rows} by {columns}"
        )


def _check_units(system: Any, frames: Tensor) -> None:
    if system.hmms is not None and system.acoustic is not None:
        scored, needed = system.acoustic.scores(frames).shape[1], system.hmms.num_units
        if scored < needed:
            raise ValueError(f"{_MISFIT}: the HMMs have {needed} units, but {scored} are scored")


def _check_classifier(decoder: Any, hmms: HmmSet, dims: int) -> None:
    """By shapes, since a trial would pass wherever a size of 1 is broadcast."""
    if not isinstance(decoder, WordMlp | MlpRescorer | MlpSegmenter) or decoder.network is None:
        return
    takes, outputs = [*decoder.network.mean.shape], decoder.network.outputs
    if isinstance(decoder, WordMlp):
        words, given = len(decoder.words), [takes[0], dims]
    else:
        states = speech_states(word_graphs(hmms, decoder.first_pass.phrases), hmms).sum(1).tolist()
        words, given = len(states), [states[0], dims]
        if isinstance(decoder, MlpRescorer):
            given = [words * (2 if decoder.separate_durations else 1)]
    if (takes, outputs) != (given, words):
        raise ValueError(
            f"{_MISFIT}: the decoder's network takes the shape {takes} and has {outputs} outputs, "
            f"but it is given {given} and there are {words} words"
        )
