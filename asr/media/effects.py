"""Changes to (samples,) that imitate another throat, room or microphone."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from asr.media import torchaudio

_DRY = 0.02  # seconds of decay, below which there is no room
_POINTS = np.linspace(0, 0.5, 128)  # of a microphone's response, as shares of the sample rate
_KNOTS = np.linspace(0, 1, 7) ** 2  # of its bumps, as shares of the band
_MARGIN = 256  # samples for its ringing
_ECHO_RANGE = 18.0  # dB, from the farthest microphone to the nearest
_BANDS = 0, 400, 1600, 4000  # Hz, from which each rings for a time of its own
_REFLECTIONS = 2e5  # in a second, after a second; their number grows with the square of the time


@dataclass(frozen=True)
class Retiming:
    """Another speed, which also moves pitch and formants, and seconds of silence at the ends."""

    percent: int = 100
    before: float = 0.0
    after: float = 0.0

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        centred = torch.from_numpy(samples - samples.mean())
        changed = _resampler(self.percent)(centred).numpy()
        return np.pad(changed, [int(end * sample_rate) for end in (self.before, self.after)])

    def original(self, seconds: ndarray) -> ndarray:
        """Where times of the result lie in the sound that it was made from."""
        return (seconds - self.before) * self.percent / 100


@cache
def _resampler(percent: int) -> Any:
    return torchaudio().transforms.Resample(percent, 100)


@dataclass(frozen=True)
class Channel:
    """A random room and microphone.

    Attributes:
        decay: the seconds in which the room's sound falls by 60 dB.
        colour: the typical height of the bumps in the microphone's response, in dB.
        echo: the most dB by which the room's sound outweighs the direct sound.
    """

    seed: int
    decay: float = 0.0
    colour: float = 0.0
    echo: float = 3.0

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        length = len(samples)
        if self.decay >= _DRY:
            room = self._room(random, sample_rate)
            size = 1 << (length + len(room)).bit_length()  # PyTorch plans other sizes slowly
            padded = np.pad(samples, (0, size + 1 - length - len(room)))
            samples = (
                torchaudio().functional.fftconvolve(*map(torch.from_numpy, (padded, room))).numpy()
            )
        size = fft.next_fast_len(length + _MARGIN, real=True)
        hertz = _POINTS * sample_rate
        gains = np.interp(
            fft.rfftfreq(size, 1 / sample_rate), hertz, self._microphone(random, hertz)
        )
        return fft.irfft(fft.rfft(samples[:length], size) * gains.astype(np.float32), size)[:length]

    def _room(self, random: Generator, sample_rate: int) -> ndarray:
        """An impulse response: the direct sound, single reflections, and then a dense decay."""
        times = np.arange(int(self.decay * sample_rate * 2 / 3)) / sample_rate
        density = (_REFLECTIONS * (times + 0.02) ** 2 * random.uniform(1, 20) / sample_rate).clip(
            0, 1
        )
        echoes = random.normal(size=len(times)) * (random.random(len(times)) < density)
        size = fft.next_fast_len(len(times), real=True)
        spectrum = fft.rfft(echoes / np.sqrt(density), size)
        band_of = np.digitize(fft.rfftfreq(size, 1 / sample_rate), _BANDS) - 1
        bands = fft.irfft(spectrum * (band_of == np.arange(len(_BANDS))[:, None]), size)
        decays = self.decay * random.uniform(0.7, 1.1, (len(_BANDS), 1))
        gains = 10 ** (random.normal(0, 3, decays.shape) / 20)
        response = (gains * bands[:, : len(times)] * np.exp(-6.9 * times / decays)).sum(0)
        level = np.linalg.norm(response) or 1  # a small room may have drawn no reflection
        response *= 10 ** ((self.echo - random.uniform(0, _ECHO_RANGE)) / 20) / level
        response[0] = 1
        return (response / np.linalg.norm(response)).astype(np.float32)

    def _microphone(self, random: Generator, hertz: ndarray) -> ndarray:
        """A smooth random gain, with a roll-off at each end of the band."""
        knots = _KNOTS * hertz[-1]
        gain = np.interp(hertz, knots, 10 ** (random.normal(0, self.colour, len(knots)) / 20))
        low = (hertz / random.uniform(20, 300)) ** 4
        high = (hertz / (hertz[-1] * random.uniform(0.6, 2))) ** 16
        return gain * np.sqrt(low / (1 + low) / (1 + high))
