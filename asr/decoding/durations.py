"""How likely it is that a word's states last as long as they did."""

import math
from typing import Literal

import torch
from torch import Tensor, distributions

from asr.support.stored import Stored

Distribution = Literal["histogram", "gaussian", "laplace", "gamma", "rayleigh"]

_MIN_DEVIATION = 1.0  # frames
_MIN_DURATION = 0.5  # stands for a skipped state, where some densities would be zero
_BINS = 40  # longer stays share the last


class Durations(Stored):
    """
    Args:
        statistics: (words, states, 2) means and deviations, or (words, states, bins) log shares.
        counted: (words, states) false for silence and padding.
        weights: (words,) of the duration score beside the acoustic one.
    """

    statistics: Tensor
    counted: Tensor
    weights: Tensor

    def __init__(
        self, family: Distribution, statistics: Tensor, counted: Tensor, weights: Tensor
    ) -> None:
        super().__init__()
        self.family = family
        self.register_buffer("statistics", statistics)
        self.register_buffer("counted", counted)
        self.register_buffer("weights", weights)

    def forward(self, stays: Tensor) -> Tensor:
        """(..., words, states) frames spent, to unweighted (..., words) log probabilities."""
        return torch.where(self.counted, log_density(self.family, self.statistics, stays), 0).sum(
            -1
        )


def fit(family: Distribution, stays: Tensor) -> Tensor:
    """One word's (examples, states) frames spent, to its (states, ...) statistics."""
    if family == "histogram":
        counts = torch.nn.functional.one_hot(stays.long().clamp(max=_BINS - 1), _BINS).sum(0)
        return (counts + 0.1).log().log_softmax(1)
    deviation, mean = torch.std_mean(stays, dim=0, correction=0)
    return torch.stack([mean, deviation.clamp(min=_MIN_DEVIATION)], 1)


def log_density(family: Distribution, statistics: Tensor, stays: Tensor) -> Tensor:
    if family == "histogram":
        bins = stays.long().clamp(max=_BINS - 1)[..., None]
        return statistics.expand(*stays.shape, -1).gather(-1, bins)[..., 0]
    mean, deviation = statistics.unbind(-1)
    if family == "gaussian":
        return distributions.Normal(mean, deviation).log_prob(stays)
    if family == "laplace":
        return distributions.Laplace(mean, deviation / math.sqrt(2)).log_prob(stays)
    mean, stays = mean.clamp(min=_MIN_DURATION), stays.clamp(min=_MIN_DURATION)
    if family == "gamma":
        return distributions.Gamma((mean / deviation) ** 2, mean / deviation**2).log_prob(stays)
    spread = mean**2 * 2 / math.pi
    return (stays / spread).log() - stays**2 / (2 * spread)
