"""Adding noise to recordings at a chosen signal-to-noise ratio."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from asr.errors import AsrError
from asr.media import SOUND_SUFFIXES
from asr.media.audio import read_audio
from asr.support.files import stamp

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
        events: whether `clatter` or `cries` are heard as well.
    """

    snr: float
    seed: int
    sources: tuple[Recording, ...] = ()
    tilt: float = 0.0
    events: bool = False

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        noise = self._noise(random := np.random.default_rng(self.seed), len(samples), sample_rate)
        if self.events:
            sounds = (clatter, cries)[random.integers(2)](random, len(samples), sample_rate)
            noise = noise + sounds * random.uniform(0.5, 3) * noise.std() / (sounds.std() or 1)
        power = np.square(samples - samples.mean())
        width = min(len(power), round(_WINDOW * sample_rate))
        quiet = np.sort(power[: len(power) // width * width].reshape(-1, width).mean(1))
        existing = quiet[: math.ceil(_QUIET_SHARE * len(quiet))].mean()
        wanted = max(0, power.mean() * 10 ** (-self.snr / 10) - existing)
        return (samples + noise * math.sqrt(wanted / (noise.var() or math.inf))).astype(np.float32)

    def _noise(self, random: Generator, length: int, sample_rate: int) -> ndarray:
        if self.sources:
            sounds = (unit_power(source, sample_rate) for source in self.sources)
            return np.sum(
                [s.take(random.integers(len(s)) + np.arange(length), mode="wrap") for s in sounds],
                0,
            )
        if not self.tilt:
            return random.normal(size=length)
        size = fft.next_fast_len(length, real=True)
        gains = (fft.rfftfreq(size, 1 / sample_rate).astype(np.float32) + 100) ** self.tilt
        # Uniform values are quick to draw, and the transform makes them Gaussian.
        spectrum = (random.random(2 * len(gains), np.float32) - 0.5).view(np.complex64)
        return fft.irfft(spectrum * gains, size)[:length]


def clatter(random: Generator, length: int, sample_rate: int) -> ndarray:
    """(length,) of things that are struck and ring: knocks, dishes and the notes of a tune."""
    sound = np.zeros(length)
    for start in random.integers(length, size=1 + random.poisson(4 * length / sample_rate)):
        decay = 10 ** random.uniform(-2.3, -0.3)  # seconds
        times = np.arange(min(length - start, int(4 * decay * sample_rate))) / sample_rate
        ratios = np.arange(1, 6) if random.random() < 0.5 else random.uniform(1, 6, 5)
        hertz = ratios * 10 ** random.uniform(2, 3.1)
        ring = (
            random.random(5) * (2 * hertz < sample_rate) @ np.sin(math.tau * hertz[:, None] * times)
        )
        hiss = random.normal(0, random.random() ** 4, len(times))
        level = random.lognormal(0, 0.7) * np.exp(-times / decay)
        sound[start : start + len(times)] += level * (ring + hiss)
    return sound


def cries(random: Generator, length: int, sample_rate: int) -> ndarray:
    """(length,) of throats that say no word: barks, wails, coughs and sneezes."""
    sound = np.zeros(length)
    pitch, breath = 10 ** random.uniform(2.3, 3), random.random() ** 2
    for start in random.integers(length, size=1 + random.poisson(length / sample_rate)):
        size = max(2, int(10 ** random.uniform(-1, 0.1) * sample_rate))
        along = np.linspace(0, 1, size)
        contour = pitch * np.exp(np.interp(along, np.linspace(0, 1, 4), random.normal(0, 0.2, 4)))
        pulses = (contour.cumsum() / sample_rate) % 1 - 0.5
        source = (1 - breath) * pulses + breath * random.normal(0, 0.3, size)
        padded = fft.next_fast_len(size, real=True)
        hertz, formants = fft.rfftfreq(padded, 1 / sample_rate), random.uniform(500, 4000, (3, 1))
        throat = (1 / (1 + ((hertz - formants) / (0.15 * formants)) ** 2)).sum(0)
        level = np.interp(along, [0, random.uniform(0.02, 0.5), 1], [0, random.lognormal(), 0])
        cry = level * fft.irfft(fft.rfft(source, padded) * throat, padded)[:size]
        sound[start : start + size] += cry[: length - start]
    return sound


def decibels(level: Level) -> float:
    """A number by which to order and interpolate levels."""
    return 60.0 if level == "clean" else level


def recordings_in(path: Path) -> list[Recording]:
    if not path.exists():
        raise AsrError(
            f"The noise {str(path)!r} is not white, coloured, babble, talker, varied, "
            "surroundings, a sound file or a folder."
        )
    inside = (p for p in path.rglob("[!.]*") if p.suffix.lower() in SOUND_SUFFIXES)
    if not (paths := sorted(inside) if path.is_dir() else [path]):
        raise AsrError(f"The folder {path} holds no sound files.")
    sources = [Recording(file.resolve(), stamp(file.resolve())) for file in paths]
    for source in sources:  # a bad one fails now, and not as a fault of some recording
        unit_power(source, 16_000)
    return sources


@lru_cache(80)
def unit_power(source: Recording, sample_rate: int) -> ndarray:
    sound = read_audio(source.path, sample_rate, source.start, source.end)
    if not sound.std():
        raise AsrError(f"{source.path} is silent, so it cannot serve as a noise or a room.")
    return (sound - sound.mean()) / sound.std()
