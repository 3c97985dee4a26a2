"""From frames to seconds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Span
from asr.recognition.transcript import Phone, Word

_BLOCK = 0.005  # seconds; two of them are averaged
_FADED = 15.0  # dB below the loudest moment of the outer phone
_MOST = 0.06, 0.12  # seconds that a start and an end move
_QUIET, _ABOVE_NOISE = 30.0, 6.0  # dB below the words' peak; dB above the quietest moments
_SHORTEST_PAUSE = 0.1  # seconds of quiet; a stop's closure is shorter
_REACH = 0.15, 0.4  # the most seconds that a word has before its first spike, and after its last
_EARLIER_SHARE = 1 / 3  # of the time between two words' spikes; a model spells a little late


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


def widened(words: Sequence[Word], samples: ndarray, rate: int, start: float) -> list[Word]:
    """Give a CTC model's words the sound around them, in (samples,) that begin at `start` seconds.

    The model marks each letter by a spike of a frame or two, with blanks between. So a letter
    lasts until the next, and a word until the next word or a pause.
    """
    size = round(2 * _BLOCK * rate)
    block, count = size / rate, len(samples) // size
    if not (words and count):
        return [*words]
    levels = 10 * np.log10(samples[: count * size].reshape(count, size).var(1) + 1e-12)
    noise = np.quantile(levels, 0.05) + _ABOVE_NOISE

    def between(first: float, last: float) -> ndarray:
        return levels[
            max(0, round((first - start) / block)) : max(0, round((last - start) / block))
        ]

    def edges(end: float, onset: float, beside: Sequence[Word]) -> tuple[float, float]:
        """Where the sound before a gap between spikes ends, and where that after it starts."""
        peak = between(beside[0].start, beside[-1].end).max(initial=noise)
        is_quiet = between(end, onset) < max(peak - _QUIET, noise)
        runs = np.flatnonzero(np.diff(np.r_[False, is_quiet, False])).reshape(-1, 2) * block
        is_inner = len(beside) == 2
        pauses = runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_PAUSE * is_inner]
        if len(pauses):
            left, right = end + pauses[0, 0], min(onset, end + pauses[-1, 1])
        elif is_inner:
            left = right = max(end + _EARLIER_SHARE * (onset - end), onset - _REACH[0])
        else:
            left, right = onset, end
        return round(float(min(left, end + _REACH[1])), 4), round(
            float(max(right, onset - _REACH[0])), 4
        )

    ends = [min(start, words[0].start), *(word.end for word in words)]
    onsets = [*(word.start for word in words), max(start + count * block, words[-1].end)]
    gaps = [
        edges(end, onset, words[max(index - 1, 0) : index + 1])
        for index, (end, onset) in enumerate(zip(ends, onsets, strict=True))
    ]
    found = []
    for word, ((_, first), (last, _)) in zip(words, pairwise(gaps), strict=True):
        times = pairwise([first, *(phone.start for phone in word.phones[1:]), last])
        phones = tuple(Phone(p.phone, *own) for p, own in zip(word.phones, times, strict=False))
        found.append(replace(word, start=first, end=last, phones=phones))
    return found
