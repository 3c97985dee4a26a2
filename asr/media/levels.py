"""Measures of a waveform's noise and bandwidth."""

import math

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

_NOISE_SHARE = 0.05  # of the frames, the quietest

_BIN = 50  # Hz
_MOST_SPECTRA = 2000
_SILENT_DB = 45  # below the loudest frame
_LOWEST_EDGE, _PASS_BAND, _TRANSITION = 2000 // _BIN, 800 // _BIN, 300 // _BIN
_CLIFF_DB = 20


def frame_size(sample_rate: int) -> int:
    return round(0.01 * sample_rate)


def frames_of(samples: ndarray, sample_rate: int) -> ndarray:
    """(frames, samples): disjoint windows of 10 ms, without the samples left over."""
    size = frame_size(sample_rate)
    return samples[: len(samples) // size * size].reshape(-1, size)


def frame_powers(samples: ndarray, sample_rate: int) -> ndarray:
    return np.square(frames_of(samples, sample_rate), dtype=np.float64).mean(1)


def snr_of(powers: ndarray) -> float:
    """The mean of (frames,) powers over that of the quietest 5%, in dB. NaN with no sound."""
    if not powers.any():
        return math.nan
    noise = np.sort(powers)[: max(1, round(_NOISE_SHARE * len(powers)))].mean()
    return 10 * math.log10(powers.mean() / noise) if noise else math.inf


def bandwidth(samples: ndarray, sample_rate: int) -> float:
    """The frequency in Hz at which a filter has cut the recording off, or else half the rate.

    A filter leaves a cliff in the average spectrum, with nothing above it. Voices and microphones
    fall away gently, so a merely dull recording keeps its full bandwidth.
    """
    levels = _average_spectrum(samples, sample_rate)
    edges, sums = np.arange(_LOWEST_EDGE, len(levels) - _TRANSITION), np.r_[0, levels.cumsum()]
    passed = (sums[edges] - sums[edges - _PASS_BAND]) / _PASS_BAND
    stopped = np.maximum.accumulate(levels[::-1])[::-1][edges + _TRANSITION]
    if len(cliffs := passed[passed - stopped >= _CLIFF_DB]):
        return float(_BIN * np.flatnonzero(levels > cliffs[0] - _CLIFF_DB / 2)[-1])
    return sample_rate / 2


def _average_spectrum(samples: ndarray, sample_rate: int) -> ndarray:
    """(bins,) in dB; empty if there is no sound. Averaging logs evens out formants and clicks."""
    width = round(sample_rate / _BIN)
    if len(samples) < 5 * width:
        return np.empty(0)
    hop = max(width // 2, len(samples) // _MOST_SPECTRA)
    frames = sliding_window_view(samples, width)[::hop].astype(np.float64)
    frames -= frames.mean(1, keepdims=True)
    power = np.abs(np.fft.rfft(frames * np.blackman(width))) ** 2
    if not power.any():
        return np.empty(0)
    loudness = power[:, 300 // _BIN :].sum(1)  # without rumble
    heard = power[loudness >= loudness.max() * 10 ** (-_SILENT_DB / 10)]
    levels = 10 * np.log10(heard + 1e-14 * power.max()).mean(0)
    return np.convolve(np.pad(levels, 1, "edge"), np.ones(3) / 3, "valid")
