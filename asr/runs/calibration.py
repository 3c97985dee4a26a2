"""What a front end must learn of the training recordings before it makes their features."""

import contextlib
import statistics
from collections import Counter
from collections.abc import Sequence

import torch

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cepstral.front_end import FrontEnd
from asr.media.audio import read_audio, sample_rate_of
from asr.media.levels import bandwidth

_HIGHEST_SAMPLE_RATE = 16_000


def common_sample_rate(utterances: Sequence[Utterance]) -> int:
    rates: Counter[int] = Counter()
    for utterance in _some(utterances, 100):
        with contextlib.suppress(AsrError):  # it is listed when its features fail
            rates[min(sample_rate_of(utterance.path), _HIGHEST_SAMPLE_RATE)] += 1
    return max(rates, key=rates.__getitem__, default=_HIGHEST_SAMPLE_RATE)


def usual_bandwidth(utterances: Sequence[Utterance], sample_rate: int) -> float | None:
    found = []
    for utterance in _some(utterances, 15):
        with contextlib.suppress(AsrError):
            samples = read_audio(utterance.path, sample_rate, utterance.start, utterance.end)
            for effect in utterance.effects:
                samples = effect(samples, sample_rate)
            found.append(bandwidth(samples, sample_rate))
    return statistics.median(found) if found else None


def with_starting_mean(front_end: FrontEnd, utterances: Sequence[Utterance]) -> FrontEnd:
    running = front_end.normalisation
    if running is None or running.memory is None or running.start is not None:
        return front_end
    plain, clips = front_end.replace(normalisation=None, energy=False, deltas=None), []
    for utterance in _some(utterances, 100):
        with contextlib.suppress(AsrError):
            clips.append(plain.read(utterance))
    start = torch.cat(plain.frames_of(clips)).mean(0).tolist() if clips else None
    return front_end.replace(normalisation=running.replace(start=start))


def _some(utterances: Sequence[Utterance], count: int) -> Sequence[Utterance]:
    return utterances[:: len(utterances) // count + 1]
