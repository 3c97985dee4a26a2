"""What a run measures of its training recordings before it makes their features."""

import contextlib
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.framing import sound_of
from asr.media.audio import sample_rate_of
from asr.media.detector import speech_in
from asr.media.levels import bandwidth

_HIGHEST_SAMPLE_RATE = 16_000
_DOUBTED_SHARE = 0.2


def common_sample_rate(utterances: Sequence[Utterance]) -> int:
    rates: Counter[int] = Counter()
    for utterance in utterances[:: len(utterances) // 100 + 1]:
        with contextlib.suppress(AsrError):  # it is listed when its features fail
            rates[min(sample_rate_of(utterance.path), _HIGHEST_SAMPLE_RATE)] += 1
    return max(rates, key=rates.__getitem__, default=_HIGHEST_SAMPLE_RATE)


def usual_bandwidth(utterances: Sequence[Utterance], sample_rate: int) -> float | None:
    found = [bandwidth(samples, sample_rate) for samples in _some_sounds(utterances, sample_rate)]
    return statistics.median(found) if found else None


def is_unlike_speech(utterances: Sequence[Utterance], sample_rate: int) -> bool:
    """Whether the detector doubts so many of them that a model cannot rely on it."""
    sounds = (samples for samples in _some_sounds(utterances, sample_rate) if np.ptp(samples))
    doubted = [speech_in(samples, sample_rate).max() < 0.5 for samples in sounds]
    return bool(sum(doubted) > max(1, _DOUBTED_SHARE * len(doubted)))


def _some_sounds(utterances: Sequence[Utterance], sample_rate: int) -> Iterator[np.ndarray]:
    for utterance in utterances[:: len(utterances) // 15 + 1]:
        with contextlib.suppress(AsrError):
            yield sound_of(utterance, sample_rate)
