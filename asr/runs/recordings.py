"""What a run measures of its training recordings before it makes their features."""

import contextlib
import statistics
from collections import Counter
from collections.abc import Sequence

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import sound_of
from asr.media.audio import sample_rate_of
from asr.media.levels import bandwidth

_HIGHEST_SAMPLE_RATE = 16_000


def common_sample_rate(utterances: Sequence[Utterance]) -> int:
    rates: Counter[int] = Counter()
    for utterance in utterances[:: len(utterances) // 100 + 1]:
        with contextlib.suppress(AsrError):  # it is listed when its features fail
            rates[min(sample_rate_of(utterance.path), _HIGHEST_SAMPLE_RATE)] += 1
    return max(rates, key=rates.__getitem__, default=_HIGHEST_SAMPLE_RATE)


def usual_bandwidth(utterances: Sequence[Utterance], sample_rate: int) -> float | None:
    found = []
    for utterance in utterances[:: len(utterances) // 15 + 1]:
        with contextlib.suppress(AsrError):
            found.append(bandwidth(sound_of(utterance, sample_rate), sample_rate))
    return statistics.median(found) if found else None
