"""From frames to seconds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Span
from asr.recognition.transcript import Phone, Word

_BLOCK = 0.005  # seconds; two of them are averaged
_FADED = 15.0  # dB below the loudest moment of the outer phone
_MOST = 0.06, 0.12  # seconds that a start and an end move


def timed(spans: Sequence[Span], seconds: Callable[[float], float]) -> list[Word]:
    """Given when each frame starts."""

    def edges(span: Span) -> tuple[float, float]:
        return round(seconds(span.start), 4), round(seconds(span.end), 4)

    return [
        Word(s.label, *edges(s), s.confidence, tuple(Phone(p.label, *edges(p)) for p in s.parts))
        for s in spans
    ]


def tightened(words: Sequence[Word], samples: ndarray, rate: int, start: float) -> list[Word]:
    """Draw words' edges in from their pauses, given (samples,) that begin at `start` seconds.

    A frame sees sound well to each side, so a word's outer states take the quiet next to it.
    """
    size = round(_BLOCK * rate)

    def loud(first: float, last: float) -> tuple[float, float]:
        begin, end = (max(0, round((time - start) * rate)) for time in (first, last))
        if (blocks := len(own := samples[begin:end]) // size) < 3:
            return first, last
        powers = np.convolve(own[: blocks * size].reshape(blocks, size).var(1), [1, 1], "valid")
        kept = np.flatnonzero(powers >= powers.max() * 10 ** (-_FADED / 10))
        lead, tail = np.minimum(
            _MOST, [kept[0] * _BLOCK, (blocks - 2 - kept[-1]) * _BLOCK]
        ).tolist()
        return round(first + lead, 4), round(last - tail, 4)

    found = []
    for index, word in enumerate(words):
        phones = [*word.phones]
        if index == 0 or words[index - 1].end < word.start:
            phones[0] = replace(phones[0], start=loud(phones[0].start, phones[0].end)[0])
        if index == len(words) - 1 or word.end < words[index + 1].start:
            phones[-1] = replace(phones[-1], end=loud(phones[-1].start, phones[-1].end)[1])
        found.append(replace(word, start=phones[0].start, end=phones[-1].end, phones=(*phones,)))
    return found
