"""Changes to (samples,) that imitate another throat, room or microphone."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from asr.media import torchaudio

_TAPS = 256  # of a microphone's response


@dataclass(frozen=True)
class Retiming:
    """Another speed, which also moves pitch and formants, and seconds of silence at the ends."""

    percent: int = 100
    before: float = 0.0
    after: float = 0.0

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        centred = torch.from_numpy(samples - samples.mean())
        changed = torchaudio().functional.resample(centred, self.percent, 100).numpy()
        return np.pad(changed, [int(end * sample_rate) for end in (self.before, self.after)])

    def original(self, seconds: ndarray) -> ndarray:
        """Where times of the result lie in the sound that it was made from."""
        return (seconds - self.before) * self.percent / 100


@dataclass(frozen=True)
class Channel:
    """A random room and microphone.

    Attributes:
        decay: the seconds in which the room's sound falls by 60 dB.
        colour: the typical height of the bumps in the microphone's response, in dB.
    """

    seed: int
    decay: float = 0.0
    colour: float = 0.0

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        response = np.convolve(
            self._room(random, sample_rate), self._microphone(random, sample_rate)
        )
        length = len(samples) + len(response) - 1
        padded = np.pad(samples, (0, fft.next_fast_len(length, real=True) - length))
        heard = torchaudio().functional.fftconvolve(*map(torch.from_numpy, (padded, response)))
        return heard.numpy()[_TAPS // 2 :][: len(samples)]

    def _room(self, random: Generator, sample_rate: int) -> ndarray:
        """An impulse response: the direct sound, and then a decaying noise."""
        if self.decay < 0.02:
            return np.ones(1, np.float32)
        times = np.arange(int(self.decay * sample_rate * 2 / 3), dtype=np.float32) / sample_rate
        response = (random.random(len(times), np.float32) - 0.5) * np.exp(-6.9 * times / self.decay)
        response *= 10 ** (random.uniform(-15, 3) / 20) / np.linalg.norm(response)
        response[0] = 1
        return response

    def _microphone(self, random: Generator, sample_rate: int) -> ndarray:
        """A filter with a smooth random gain, and a roll-off at each end of the band."""
        hertz = fft.rfftfreq(_TAPS, 1 / sample_rate)
        knots = np.linspace(0, hertz[-1] ** 0.5, 7) ** 2
        gain = np.interp(hertz, knots, 10 ** (random.normal(0, self.colour, len(knots)) / 20))
        low = (hertz / random.uniform(20, 300)) ** 4
        high = (hertz / (hertz[-1] * random.uniform(0.6, 2))) ** 16
        taps = fft.irfft(gain * np.sqrt(low / (1 + low) / (1 + high)))
        return fft.fftshift(taps).astype(np.float32)
