"""The same words from another throat, room and microphone."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
import soxr
from numpy import ndarray
from numpy.random import Generator
from scipy import fft

from asr.data.utterance import Utterance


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
    speed: float = 0.15
    silence: float = 0.25
    reverberation: float = 0.6
    colour: float = 6.0
    snr: tuple[float, float] = (8.0, 45.0)

    def applied_to(self, utterance: Utterance, copy: int) -> Utterance:
        """A copy with its own random draw, the same wherever the corpus is kept."""
        name = self.seed, copy, utterance.path.name, utterance.speaker, utterance.start
        effect = replace(self, seed=zlib.crc32(repr(name).encode()))
        return replace(utterance, effects=(*utterance.effects, effect), is_copy=True)

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng(self.seed)
        speed = 1 + random.uniform(-self.speed, self.speed)
        samples = soxr.resample(samples - samples.mean(), speed, 1.0, "MQ")
        spoken = len(samples)
        # Half the ends stay as they are, because some users trim their recordings.
        added = random.uniform(-self.silence, self.silence, 2).clip(0) * sample_rate
        samples = np.pad(samples, added.astype(int))

        room = self._room(random, sample_rate)
        size = 1 << (len(samples) + len(room) + 128).bit_length()  # the margin is for the filters
        hertz = fft.rfftfreq(size, 1 / sample_rate)
        spectrum = fft.rfft(samples, size) * fft.rfft(room, size) * self._microphone(random, hertz)
        speech = fft.irfft(spectrum, size)[: len(samples)]
        noise = _coloured_noise(random, hertz)[: len(samples)]
        power = speech @ speech / max(spoken, 1) * 10 ** (-random.uniform(*self.snr) / 10)
        return (speech + noise * np.sqrt(power / np.mean(noise**2))).astype(np.float32)

    def _room(self, random: Generator, sample_rate: int) -> ndarray:
        """An impulse response: the direct sound, then half the time a decaying noise."""
        decay = random.uniform(-self.reverberation, self.reverberation)
        if decay < 0.02:
            return np.ones(1, np.float32)
        times = np.arange(int(decay * sample_rate * 2 / 3)) / sample_rate
        response = random.standard_normal(len(times)) * 10 ** (-3 * times / decay)
        response *= 10 ** (random.uniform(-15, 3) / 20) / np.linalg.norm(response)
        response[0] = 1
        return response.astype(np.float32)

    def _microphone(self, random: Generator, hertz: ndarray) -> ndarray:
        """A smooth random gain, with a roll-off at each end of the band."""
        knots = np.linspace(0, hertz[-1] ** 0.5, 7) ** 2
        gain = np.interp(hertz, knots, 10 ** (random.normal(0, self.colour, len(knots)) / 20))
        low = np.square(np.square(hertz / random.uniform(20, 300)))
        high = np.square(np.square(np.square(hertz / (hertz[-1] * random.uniform(0.6, 2)))))
        return (gain * np.sqrt(low / (1 + low) / (1 + high * high))).astype(np.float32)


def _coloured_noise(random: Generator, hertz: ndarray) -> ndarray:
    """Anything from hiss to rumble."""
    white = random.standard_normal(2 * len(hertz), np.float32).view(np.complex64)
    return fft.irfft(white * (hertz.astype(np.float32) + 100) ** random.uniform(-1.2, 0.2))
