"""The same words from another throat, room and microphone."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from asr.data.utterance import Utterance

_CURVE_POINTS = 128


@dataclass(frozen=True)
class Distortion:
    """One random change of recording conditions. Features ignore the level, so it is not varied.

    Attributes:
        speed: the largest relative change of speed, which also moves pitch and formants.
        silence: the most seconds added at each end.
        reverberation: the longest decay by 60 dB, in seconds.
        colour: the typical height of the bumps in the microphone's response, in dB.
        snr: the range of the added noise, in dB below the speech.
    """

    seed: int = 0
    speed: float = 0.1
    silence: float = 0.25
    reverberation: float = 0.5
    colour: float = 6.0
    snr: tuple[float, float] = (8.0, 45.0)

    def applied_to(self, utterance: Utterance, copy: int) -> Utterance:
        """A copy with its own random draw, the same wherever the corpus is kept."""
        name = self.seed, copy, utterance.path.name, utterance.speaker, utterance.start
        effect = replace(self, seed=zlib.crc32(repr(name).encode()))
        return replace(utterance, effects=(*utterance.effects, effect), is_copy=True)

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        speed = (1 + self.speed) ** random.uniform(-1, 1)
        spoken = math.ceil(len(samples) / speed)
        # Half the ends stay as they are, because some users trim their recordings.
        before, after = random.uniform(-self.silence, self.silence, 2).clip(0) * sample_rate
        length = int(before + spoken + after)
        room = self._room(random, sample_rate)
        size = fft.next_fast_len(length + len(room) + 128, real=True)  # a margin for the filters
        bins = size // 2 + 1

        # Transforming at one size and back at another changes the speed.
        delayed = np.concatenate([np.zeros(int(before * speed), np.float32), samples])
        delayed[int(before * speed) :] -= samples.mean()
        spectrum = np.zeros(bins, np.complex64)
        original = fft.rfft(delayed, fft.next_fast_len(int(size * speed), real=True))
        spectrum[: len(original)] = original[:bins]
        hertz = np.linspace(0, sample_rate / 2, _CURVE_POINTS)
        spectrum *= _stretched(self._microphone(random, hertz), bins)
        if len(room):
            spectrum *= fft.rfft(room, size)

        # Uniform values are quick to draw, and the transform makes them Gaussian.
        noise = (random.random(2 * bins, np.float32) - 0.5).view(np.complex64)
        noise *= _stretched((hertz + 100) ** random.uniform(-1.2, 0.2), bins)  # rumble to hiss
        ratio = np.linalg.norm(spectrum) / np.linalg.norm(noise) * math.sqrt(size / spoken)
        noise *= ratio * 10 ** (-random.uniform(*self.snr) / 20)
        return fft.irfft(spectrum + noise, size)[:length]

    def _room(self, random: Generator, sample_rate: int) -> ndarray:
        """An impulse response, the direct sound and then a decaying noise. Half are empty."""
        decay = random.uniform(-self.reverberation, self.reverberation)
        if decay < 0.02:
            return np.empty(0, np.float32)
        times = np.arange(int(decay * sample_rate * 2 / 3), dtype=np.float32) / sample_rate
        response = (random.random(len(times), np.float32) - 0.5) * np.exp(-6.9 * times / decay)
        response *= 10 ** (random.uniform(-15, 3) / 20) / np.linalg.norm(response)
        response[0] = 1
        return response

    def _microphone(self, random: Generator, hertz: ndarray) -> ndarray:
        """A smooth random gain, with a roll-off at each end of the band."""
        knots = np.linspace(0, hertz[-1] ** 0.5, 7) ** 2
        gain = np.interp(hertz, knots, 10 ** (random.normal(0, self.colour, len(knots)) / 20))
        low = (hertz / random.uniform(20, 300)) ** 4
        high = (hertz / (hertz[-1] * random.uniform(0.6, 2))) ** 16
        return gain * np.sqrt(low / (1 + low) / (1 + high))


def _stretched(curve: ndarray, size: int) -> ndarray:
    return np.interp(np.linspace(0, len(curve) - 1, size), np.arange(len(curve)), curve).astype(
        np.float32
    )
