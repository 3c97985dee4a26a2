"""Places to speak in: random ones, which prepare a model for many others, and recorded rooms."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy import ndarray
from numpy.random import Generator

from asr.media.effects import Channel
from asr.media.noise import AddedNoise, Recording, unit_power

_ROOMS, _DECAYS = 0.35, (0.2, 1.0)  # the share of places that echo; for how many seconds
_COLOUR, _ECHO = 5.0, 12.0  # dB, as in `Channel`
_TILTS = -1.2, -0.2  # as in `AddedNoise`
_SWING = 12.0  # dB, the most by which a band typically strays in time
_WINDOW, _BANDS = 0.032, 14  # seconds; bands that swing apart, narrower at low frequencies


@dataclass(frozen=True)
class RecordedRoom:
    """An effect. The impulse response counts from its direct sound, so no word comes later."""

    response: Recording

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        from scipy.signal import fftconvolve  # which is slow to import

        response = unit_power(self.response, sample_rate)
        # Far from the speaker, a reflection can be the loudest.
        direct = int((abs(response) >= abs(response).max() / 2).argmax())
        heard = fftconvolve(samples, response / np.linalg.norm(response))
        return heard[direct : direct + len(samples)].astype(np.float32)


@dataclass(frozen=True)
class Surroundings(AddedNoise):
    """A hiss or a buzz whose colour and level may keep changing, and sometimes a room."""

    def __call__(self, samples: ndarray, sample_rate: int) -> ndarray:
        random = np.random.default_rng([self.seed, 1])
        if random.random() < _ROOMS:
            room = Channel(self.seed + 1, random.uniform(*_DECAYS), _COLOUR, _ECHO)
            samples = room(samples, sample_rate)
        return super().__call__(samples, sample_rate)

    def _noise(self, random: Generator, length: int, sample_rate: int) -> ndarray:
        size = round(_WINDOW * sample_rate)
        source = torch.from_numpy(_source(random, length + size, sample_rate))
        framing = size, size // 2, size, torch.hann_window(size)
        spectra = torch.stft(source, *framing, return_complex=True)
        hertz = np.fft.rfftfreq(size, 1 / sample_rate)
        gains = _gains(random, hertz, np.linspace(0, length / sample_rate, spectra.shape[1]))
        return torch.istft(spectra * torch.from_numpy(gains), *framing)[:length].numpy()


def _source(random: Generator, length: int, sample_rate: int) -> ndarray:
    """(length,) with a flat spectrum: a hiss, or half the time pulses whose pitch wanders."""
    hiss = random.standard_normal(length, np.float32)
    if random.random() < 0.5:
        return hiss
    turns = random.normal(0, 0.15, 2 + 4 * length // sample_rate)
    pitches = 10 ** random.uniform(1.9, 2.4) * np.exp(turns)
    periods = np.interp(np.linspace(0, len(turns) - 1, length), np.arange(len(turns)), pitches)
    pulses = np.diff((periods.cumsum() / sample_rate).astype(int), prepend=0).astype(np.float32)
    return pulses - pulses.mean() + 0.3 * random.random() * pulses.std() * hiss


def _gains(random: Generator, hertz: ndarray, times: ndarray) -> ndarray:
    """(hertz, times) amplitudes, from random levels at a few bands and moments."""
    moments = 2 + int(times[-1] * random.uniform(2, 10))
    swings = random.normal(size=(_BANDS, moments)) + random.normal(size=moments)
    levels = random.normal(0, _COLOUR, (_BANDS, 1)) + _SWING * random.random() * swings / 2**0.5
    across = _interpolation(np.log1p(hertz / 700), _BANDS)
    along = _interpolation(times, moments)
    tilt = (hertz[:, None] + 100) ** random.uniform(*_TILTS)
    return (tilt * 10 ** (across @ levels @ along.T / 20)).astype(np.float32)


def _interpolation(places: ndarray, knots: int) -> ndarray:
    """(places, knots) weights that join evenly spaced knots by straight lines."""
    scaled = places * (knots - 1) / places[-1]
    return (1 - abs(scaled[:, None] - np.arange(knots))).clip(0)
