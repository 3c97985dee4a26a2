"""How likely it is that a word's states last as long as they did."""

import math
from typing import Literal

import numpy as np
from numpy import ndarray

from asr.support.parts import Part

Distribution = Literal["histogram", "gaussian", "laplace", "gamma", "rayleigh"]

_MIN_DEVIATION = 1.0  # frames
_MIN_DURATION = 0.5  # stands for a skipped state, where some densities would be zero
_BINS = 40  # longer stays share the last


class Durations(Part):
    """
    Args:
        statistics: (words, states, 2) means and deviations, or (words, states, bins) log shares.
        counted: (words, states) false for silence and padding.
        weights: (words,) of the duration score beside the acoustic one.
    """

    def __init__(
        self, family: Distribution, statistics: ndarray, counted: ndarray, weights: ndarray
    ) -> None:
        self.family = family
        self.statistics = statistics
        self.counted = counted
        self.weights = weights

    def __call__(self, stays: ndarray) -> ndarray:
        """(..., words, states) frames spent, to unweighted (..., words) log probabilities."""
        return np.where(self.counted, log_density(self.family, self.statistics, stays), 0).sum(-1)


def fit(family: Distribution, stays: ndarray) -> ndarray:
    """One word's (examples, states) frames spent, to its (states, ...) statistics."""
    if family == "histogram":
        counts = (_bins(stays) == np.arange(_BINS)).sum(0) + 0.1
        return np.log(counts / counts.sum(1, keepdims=True), dtype=np.float32)
    return np.stack([stays.mean(0), stays.std(0).clip(_MIN_DEVIATION)], 1)


def _bins(stays: ndarray) -> ndarray:
    return stays.astype(int).clip(max=_BINS - 1)[..., None]


def log_density(family: Distribution, statistics: ndarray, stays: ndarray) -> ndarray:
    if family == "histogram":
        tables = np.broadcast_to(statistics, (*stays.shape, _BINS))
        return np.take_along_axis(tables, _bins(stays), -1)[..., 0]
    mean, deviation = np.moveaxis(statistics, -1, 0)
    if family == "gaussian":
        return -(((stays - mean) / deviation) ** 2 + np.log(2 * math.pi * deviation**2)) / 2
    if family == "laplace":
        return -math.sqrt(2) * abs(stays - mean) / deviation - np.log(math.sqrt(2) * deviation)
    mean, stays = mean.clip(_MIN_DURATION), stays.clip(_MIN_DURATION)
    if family == "gamma":
        shape, scaled = (mean / deviation) ** 2, stays * mean / deviation**2
        return shape * np.log(scaled) - scaled - np.log(stays) - np.vectorize(math.lgamma)(shape)
    spread = mean**2 * 2 / math.pi
    return np.log(stays / spread) - stays**2 / (2 * spread)
