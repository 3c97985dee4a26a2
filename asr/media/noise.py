"""Adding noise to recordings at a chosen signal-to-noise ratio."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy import ndarray
from scipy import fft

from asr.errors import AsrError
from asr.files import stamp
from asr.media import SOUND_SUFFIXES
from asr.media.audio import read_audio

Level = float | Literal["clean"]  # dB

_WINDOW, _QUIET_SHARE = 0.01, 0.05  # seconds; of the windows, which hold the existing noise


@dataclass(frozen=True)
class Recording:
    path: Path
    stamp: str  # so that the feature cache notices a changed file
    start: float = 0.0
    end: float | None = None


@dataclass(frozen=True)
class AddedNoise:
    """An effect. The ratio is of the recording's mean power to all its noise, old and new.

    Attributes:
        sources: recordings that are looped from random points, and summed.
        tilt: without them, the noise's amplitude follows the frequency to this power: 0 is white.
    """

    snr: float
    seed: int
    sources: tuple[Recording, ...] = ()
    tilt: float = 0.0

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        noise = np.zeros(len(samples)) if self.sources else random.normal(size=len(samples))
        if self.tilt and not self.sources:
            size = fft.next_fast_len(len(noise), real=True)
            gains = (fft.rfftfreq(size, 1 / sample_rate) + 100) ** self.tilt
            noise = fft.irfft(fft.rfft(noise, size) * gains, size)[: len(noise)]
        for source in self.sources:
            sound = unit_power(source, sample_rate)
            noise += sound[(random.integers(len(sound)) + np.arange(len(samples))) % len(sound)]
        power = np.square(samples - samples.mean(), dtype=float)
        width = min(len(power), round(_WINDOW * sample_rate))
        quiet = np.sort(power[: len(power) // width * width].reshape(-1, width).mean(1))
        existing = quiet[: math.ceil(_QUIET_SHARE * len(quiet))].mean()
        wanted = max(0, power.mean() * 10 ** (-self.snr / 10) - existing)
        return (samples + noise * math.sqrt(wanted / (noise.var() or math.inf))).astype(np.float32)


def decibels(level: Level) -> float:
    """A number by which to order and interpolate levels."""
    return 60.0 if level == "clean" else level


def recordings_in(path: Path) -> list[Recording]:
    if not path.exists():
        raise AsrError(
            f"The noise {str(path)!r} is not white, coloured, babble, a sound file or a folder."
        )
    inside = (p for p in path.rglob("[!.]*") if p.suffix.lower() in SOUND_SUFFIXES)
    if not (paths := sorted(inside) if path.is_dir() else [path]):
        raise AsrError(f"The noise folder {path} holds no sound files.")
    sources = [Recording(file.resolve(), stamp(file.resolve())) for file in paths]
    for source in sources:  # a bad one fails now, and not as a fault of some recording
        unit_power(source, 16_000)
    return sources


@lru_cache(80)
def unit_power(source: Recording, sample_rate: int) -> ndarray:
    sound = read_audio(source.path, sample_rate, source.start, source.end)
    if not sound.std():
        raise AsrError(f"{source.path} is silent, so it cannot serve as noise.")
    return (sound - sound.mean()) / sound.std()
