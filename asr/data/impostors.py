"""Recordings that a recogniser should reject, made from those that it should not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from asr.data.utterance import Utterance
from asr.media.noise import AddedNoise, clatter


@dataclass(frozen=True)
class Backwards:
    """The same voice and room, saying no word."""

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        return samples[::-1].copy()


@dataclass(frozen=True)
class Clatter:
    """As long a stretch of knocks and notes, over a background of any colour."""

    seed: int

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        sound = clatter(random, len(samples), sample_rate)
        background = AddedNoise(random.uniform(-5, 40), self.seed, tilt=random.uniform(-1.2, 0.2))
        return background(0.3 * sound / (abs(sound).max() or 1), sample_rate)


def impostors(utterances: Sequence[Utterance]) -> list[Utterance]:
    """One for each, with no transcript. Two in three are speech."""
    effects = (Backwards() if index % 3 else Clatter(index) for index in range(len(utterances)))
    return [
        replace(utterance, text="", effects=(*utterance.effects, effect), is_copy=True)
        for utterance, effect in zip(utterances, effects, strict=True)
    ]
