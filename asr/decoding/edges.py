"""Drawing words' edges in from their pauses.

A frame sees sound well to each side, so the first and last states of a word take the quiet next to
it. The sound itself shows more exactly where the word begins and where it has faded.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy import ndarray

from asr.transcript import Word

_BLOCK = 0.005  # seconds; two of them are averaged
_FADED = 15.0  # dB below the loudest moment of the outer phone
_MOST = 0.12  # seconds that an edge moves


def tightened(words: Sequence[Word], samples: ndarray, rate: int, start: float) -> list[Word]:
    """The (samples,) begin at `start` seconds."""
    size = round(_BLOCK * rate)

    def loud(first: float, last: float) -> tuple[float, float]:
        begin, end = (max(0, round((time - start) * rate)) for time in (first, last))
        if (blocks := len(own := samples[begin:end]) // size) < 3:
            return first, last
        powers = np.convolve(own[: blocks * size].reshape(blocks, size).var(1), [1, 1], "valid")
        kept = np.flatnonzero(powers >= powers.max() * 10 ** (-_FADED / 10))
        lead, tail = (min(_MOST, float(n) * _BLOCK) for n in (kept[0], blocks - 2 - kept[-1]))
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
