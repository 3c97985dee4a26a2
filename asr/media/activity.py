"""Measures of loudness: how clear a recording is, and where training should look for its words."""

from itertools import pairwise

import numpy as np
from numpy import ndarray
from numpy.lib.stride_tricks import sliding_window_view

_WINDOW, _SMOOTHED = 0.032, 7  # seconds, and half-overlapping windows
_SPOKEN_RANGE, _LONG_PAUSE = 30, 12  # dB below the peak; blocks
_SURELY_LOUD = 15  # dB
_EDGES = (200, 550, 1000, 1600, 2500, 3800)  # Hz


def clarity(samples: ndarray, sample_rate: int) -> float:
    """How many dB the loud moments of (samples,) lie above the quiet, averaged over bands.

    It rises with the SNR and needs no model, but like any such estimate it needs a pause.
    """
    size = round(_WINDOW * sample_rate)
    padded = np.pad(samples, (0, max(0, size - len(samples))))
    windows = sliding_window_view(padded, size)[:: size // 2] * np.hanning(size + 1)[:-1]
    powers = abs(np.fft.rfft(windows)) ** 2
    bins = [round(hertz * _WINDOW) for hertz in _EDGES]
    bands = np.stack([powers[:, low:high].sum(1) for low, high in pairwise(bins)])
    bands = sliding_window_view(bands, min(_SMOOTHED, bands.shape[1]), 1).mean(2)
    levels = 10 * np.log10(bands + 1e-7 * powers.sum(1).max() + 1e-30)
    quiet, loud = np.quantile(levels, [0.1, 0.9], 1)
    return float((loud - quiet).mean())


def loud_span(samples: ndarray, step: int) -> tuple[int, int]:
    """The blocks of `step` samples from the first loud one to after the last.

    A click or a breath that lies a long pause away is left out.
    """
    levels = _levels(samples, step)
    peak, floor = levels.max(), np.quantile(levels, 0.1)
    loud = np.flatnonzero(levels >= max(peak - _SPOKEN_RANGE, floor + (peak - floor) / 4))
    groups = np.split(loud, np.flatnonzero(np.diff(loud) > _LONG_PAUSE) + 1)
    spoken = [group for group in groups if len(group) > max(map(len, groups)) / 4]
    return int(spoken[0][0]), int(spoken[-1][-1]) + 1


def loud_blocks(samples: ndarray, step: int) -> ndarray:
    """(blocks,) true for those that are surely no pause: near the peaks, and above the floor."""
    levels = _levels(samples, step)
    floor, peak = np.quantile(levels, [0.1, 0.95])
    return levels > max(peak - _SURELY_LOUD, floor + _SURELY_LOUD)


def _levels(samples: ndarray, step: int) -> ndarray:
    samples = np.asarray(samples)
    blocks = sliding_window_view(samples - samples.mean(), min(step, len(samples)))[::step]
    return 10 * np.log10(np.square(blocks).mean(1) + 1e-12)
