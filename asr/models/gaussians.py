"""Banks of Gaussians, in the form that makes scoring and statistics matrix products."""

import math
from typing import Self

import torch
from torch import Tensor

from asr.hmm.estimable import Estimable

_MIN_FRAMES = 1.0  # a Gaussian that saw less keeps its parameters
_SPLIT_DISTANCE = 0.2  # standard deviations


class Gaussians(Estimable):
    """Diagonal Gaussians, whose log densities are `coefficients @ expand(frames).T`.

    Args:
        means: (groups, components, dims).
        variances: (groups, components, dims).
        variance_floor: (dims,), applied at every update.
    """

    means: Tensor
    variances: Tensor
    variance_floor: Tensor
    centre: Tensor  # (dims,) subtracted first, or large means would cancel badly in float32
    coefficients: Tensor  # (groups, components, terms)

    def __init__(self, means: Tensor, variances: Tensor, variance_floor: Tensor) -> None:
        super().__init__()
        self.register_buffer("means", means)
        self.register_buffer("variances", variances)
        self.register_buffer("variance_floor", variance_floor)
        self._derive()

    def _derive(self) -> None:
        centre = self.means.mean((0, 1))
        means, precisions = (self.means - centre).double(), 1 / self.variances.double()
        constant = (means**2 * precisions - precisions.log() + math.log(2 * math.pi)).sum(2, True)
        coefficients = torch.cat([-constant / 2, means * precisions, -precisions / 2], 2)
        self.register_buffer("centre", centre, persistent=False)
        self.register_buffer("coefficients", coefficients.to(centre), persistent=False)

    def expand(self, frames: Tensor) -> Tensor:
        """(..., dims) to (frames, terms): 1, x and x²."""
        centred = frames.flatten(0, -2) - self.centre
        return torch.cat([centred.new_ones(len(centred), 1), centred, centred * centred], 1)

    def counts_shape(self) -> tuple[int, ...]:
        return self.coefficients.shape

    def update(self) -> None:
        occupancy = self.counts[..., :1]
        means, squares = (self.counts[..., 1:] / occupancy).chunk(2, dim=2)
        variances = (squares - means**2).to(self.variances).maximum(self.variance_floor)
        fed = occupancy >= _MIN_FRAMES
        self.means = torch.where(fed, means.to(self.means) + self.centre, self.means)
        self.variances = torch.where(fed, variances, self.variances)
        self._derive()

    def select(self, groups: Tensor) -> Self:
        return self.replace(means=self.means[groups], variances=self.variances[groups])

    def rearranged(self, parents: Tensor, shifts: Tensor) -> Self:
        """Copy the (groups, new components) `parents`, each moved by so many split distances."""
        groups = torch.arange(len(parents), device=parents.device)[:, None]
        variances = self.variances[groups, parents]
        moves = _SPLIT_DISTANCE * shifts[..., None] * variances.sqrt()
        return self.replace(means=self.means[groups, parents] + moves, variances=variances)
