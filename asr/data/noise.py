"""Adding noise to recordings at a chosen signal-to-noise ratio."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy import ndarray

from asr.data.sources import sound_file, stamp
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.media import SOUND_SUFFIXES
from asr.media.audio import read_audio

Level = float | Literal["clean"]  # dB

_VOICES, _POOL = 6, 40  # of babble: those heard at once, and the recordings they are drawn from
_WINDOW, _QUIET_SHARE = 0.01, 0.05  # seconds; of the windows, which hold the existing noise
_MOST_DECIBELS = 200


@dataclass(frozen=True)
class _Source:
    path: Path
    stamp: str  # so that the feature cache notices a changed file
    start: float = 0.0
    end: float | None = None


@dataclass(frozen=True)
class AddedNoise:
    """An effect. The ratio is of the recording's mean power to all its noise, old and new.

    Attributes:
        sources: recordings that are looped from random points, and summed. None is white noise.
    """

    snr: float
    seed: int
    sources: tuple[_Source, ...] = ()

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        noise = np.zeros(len(samples)) if self.sources else random.normal(size=len(samples))
        for source in self.sources:
            sound = _unit_power(source, sample_rate)
            noise += sound[(random.integers(len(sound)) + np.arange(len(samples))) % len(sound)]
        power = np.square(samples - samples.mean(), dtype=float)
        width = min(len(power), round(_WINDOW * sample_rate))
        quiet = np.sort(power[: len(power) // width * width].reshape(-1, width).mean(1))
        existing = quiet[: math.ceil(_QUIET_SHARE * len(quiet))].mean()
        wanted = max(0, power.mean() * 10 ** (-self.snr / 10) - existing)
        return (samples + noise * math.sqrt(wanted / (noise.var() or math.inf))).astype(np.float32)


class Noise:
    """
    Args:
        kind: `white`, `babble`, a sound file, or a folder of them.
        talkers: the recordings that babble is made from.
    """

    def __init__(self, kind: str, talkers: Sequence[Utterance] = (), seed: int = 0) -> None:
        self.seed, self.voices = seed, _VOICES if kind == "babble" else 1
        if kind == "babble":
            self.sources = _readable(talkers[:: len(talkers) // _POOL + 1])
            if len(self.sources) < 2:
                raise AsrError("Babble is made from the corpus, which needs 2 readable recordings.")
        else:
            self.sources = [] if kind == "white" else _files(Path(kind).expanduser())

    def applied_to(self, utterance: Utterance, snr: Level) -> Utterance:
        """The utterance at this level, in place of any noise added before."""
        effects = tuple(e for e in utterance.effects if not isinstance(e, AddedNoise))
        if snr == "clean":
            return replace(utterance, effects=effects)
        if not isinstance(snr, int | float) or not abs(snr) < _MOST_DECIBELS:
            raise AsrError(f"An SNR must be a number of decibels or 'clean', not {snr!r}.")
        name = self.seed, float(snr), utterance.path.name, utterance.speaker, utterance.start
        seed = zlib.crc32(repr(name).encode())
        others = [s for s in self.sources if (s.path, s.start) != (utterance.path, utterance.start)]
        order = np.random.default_rng(seed).permutation(len(others or self.sources))
        sources = tuple((others or self.sources)[index] for index in order[: self.voices])
        return replace(utterance, effects=(*effects, AddedNoise(float(snr), seed, sources)))


def _readable(talkers: Sequence[Utterance]) -> list[_Source]:
    sources = []
    for talker in talkers:
        try:
            path = sound_file(talker)
            _unit_power(source := _Source(path, stamp(path), talker.start, talker.end), 16_000)
        except AsrError:  # it is listed when its own features fail
            continue
        sources.append(source)
    return sources


def _files(path: Path) -> list[_Source]:
    if not path.exists():
        raise AsrError(f"The noise {str(path)!r} is not white, babble, a sound file or a folder.")
    inside = (p for p in path.rglob("[!.]*") if p.suffix.lower() in SOUND_SUFFIXES)
    if not (paths := sorted(inside) if path.is_dir() else [path]):
        raise AsrError(f"The noise folder {path} holds no sound files.")
    sources = [_Source(file.resolve(), stamp(file.resolve())) for file in paths]
    for source in sources:  # a bad one fails now, and not as a fault of some recording
        _unit_power(source, 16_000)
    return sources


@lru_cache(2 * _POOL)
def _unit_power(source: _Source, sample_rate: int) -> ndarray:
    sound = read_audio(source.path, sample_rate, source.start, source.end)
    if not sound.std():
        raise AsrError(f"{source.path} is silent, so it cannot serve as noise.")
    return (sound - sound.mean()) / sound.std()
