"""Recordings that a recogniser should reject, made from those that it should not."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import soxr
from numpy import ndarray

from asr.data.utterance import Utterance
from asr.media.effects import Channel
from asr.media.noise import AddedNoise, clatter, cries


@dataclass(frozen=True)
class Backwards:
    """The same voice and room, saying no word."""

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        return samples[::-1].copy()


@dataclass(frozen=True)
class Household:
    """As long a stretch of cries, squeals or knocks, in a room with a background of any colour."""

    seed: int

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        if (kind := random.random()) < 0.45:  # the recording, at a pitch that no person has
            squeal = soxr.resample(samples, random.uniform(1.8, 3) * sample_rate, sample_rate)
            sound = np.resize(squeal[:: random.choice([1, -1])], len(samples))
        else:
            sound = (cries if kind < 0.9 else clatter)(random, len(samples), sample_rate)
        room = Channel(self.seed, random.uniform(-0.8, 0.8), colour=6.0, echo=8.0)
        sound = room((0.3 * sound / (abs(sound).max() or 1)).astype(np.float32), sample_rate)
        background = AddedNoise(random.uniform(0, 50), self.seed, tilt=random.uniform(-1.2, 0.2))
        return background(sound, sample_rate)

    def original(self, seconds: ndarray) -> ndarray:
        """As for `Retiming`. None of it is in the recording that it stands in for."""
        return np.full_like(seconds, -1.0)


@dataclass(frozen=True)
class Tune:
    """As long a run of chords."""

    seed: int

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        times, chords = np.arange(int(random.uniform(0.15, 0.7) * sample_rate)) / sample_rate, []
        overtones, level = (
            np.arange(1, random.integers(2, 9)),
            np.exp(-random.uniform(0, 8) * times),
        )
        for _ in range(len(samples) // len(times) + 1):
            hertz = np.outer(110 * 2 ** (random.integers(30, size=3) / 12), overtones)
            waves = np.sin(math.tau * hertz[..., None] * times).sum(0)
            chords.append(level * ((2 * hertz.max(0) < sample_rate) / overtones @ waves))
        sound = 0.05 * np.concatenate(chords)[: len(samples)]
        return AddedNoise(random.uniform(20, 60), self.seed)(sound, sample_rate)


def impostors(utterances: Sequence[Utterance]) -> list[Utterance]:
    """One for each, with no transcript. Three in five are speech."""
    effects: Iterable[Any] = (
        {1: Household(index), 3: Tune(index)}.get(index % 5, Backwards())
        for index in range(len(utterances))
    )
    return [
        replace(utterance, text="", effects=(*utterance.effects, effect), is_copy=True)
        for utterance, effect in zip(utterances, effects, strict=True)
    ]
