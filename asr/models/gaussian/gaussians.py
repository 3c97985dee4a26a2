"""Banks of Gaussians, in the form that makes scoring and statistics matrix products."""

import math
from collections.abc import Callable
from typing import Any, Literal, Self

import torch
from torch import Tensor

from asr.hmm.estimable import Estimable
from asr.support.devices import widest

Covariance = Literal["diagonal", "full"]

_MIN_FRAMES = 1.0  # a Gaussian that saw less keeps its parameters
_SPLIT_DISTANCE = 0.2  # standard deviations
_FAR = 1e5  # nats from the centre to a mean; float32's sums then lose a hundredth of a nat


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
    coefficients: Tensor  # (groups, components, terms); float64 if some mean is far from the rest
    log_peaks: Tensor  # (groups, components) each log density at its mean

    def __init__(self, means: Tensor, variances: Tensor, variance_floor: Tensor) -> None:
        super().__init__()
        self.register_buffer("means", means)
        self.register_buffer("variances", variances)
        self.register_buffer("variance_floor", variance_floor)
        self._derive()

    def _derive(self) -> None:
        """On the CPU, which always has float64."""
        given, device = self.means.cpu(), self.means.device
        centre, dtype = given.mean((0, 1)), given.dtype
        coefficients, peaks = self._coefficients(given - centre)
        if (peaks - coefficients[..., 0]).max() > _FAR:
            centre, dtype = given.flatten(0, 1).median(0).values, widest(device)
            coefficients, peaks = self._coefficients(given.double() - centre)
        derived = {
            "centre": centre,
            "coefficients": coefficients.to(dtype),
            "log_peaks": peaks.to(centre),
        }
        for name, value in derived.items():
            self.register_buffer(name, value.to(device), persistent=False)

    def _coefficients(self, means: Tensor) -> tuple[Tensor, Tensor]:
        linear, quadratic, log_determinant = self._natural(means := means.double())
        peaks = -(log_determinant + means.shape[2] * math.log(2 * math.pi)) / 2
        constant = peaks - (means * linear).sum(2) / 2
        return torch.cat([constant[..., None], linear, quadratic], 2), peaks

    def _apply(self, function: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Float64 coefficients cannot move to every device."""
        if self.coefficients.dtype == self.means.dtype:
            return super()._apply(function, recurse)
        self.coefficients = self.coefficients.to(self.means)
        super()._apply(function, recurse)._derive()
        return self

    def _load_from_state_dict(self, *arguments: Any) -> None:
        super()._load_from_state_dict(*arguments)
        self._derive()

    def _natural(self, means: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The coefficients of x and of `_products(x)`, and the log determinants."""
        variances = self.variances.cpu().double()
        return means / variances, -0.5 / variances, variances.log().sum(2)

    def _products(self, values: Tensor) -> Tensor:
        return values * values

    def _variances(self, moments: Tensor, occupancy: Tensor) -> Tensor:
        """From the centred means of `_products`."""
        return moments.maximum(self.variance_floor)

    def _deviations(self) -> Tensor:
        return self.variances.sqrt()

    def expand(self, frames: Tensor) -> Tensor:
        """(..., dims) to (frames, terms): 1, x and x²."""
        centred = frames.flatten(0, -2).to(self.coefficients.dtype) - self.centre
        return torch.cat([torch.ones_like(centred[:, :1]), centred, self._products(centred)], 1)

    def nearest(self, terms: Tensor, groups: Tensor, live: Tensor | None = None) -> Tensor:
        """(frames, groups, components), true for the closest `live` mean in each group."""
        means = self.means[groups].to(terms) - self.centre
        closeness = torch.einsum("nd,gmd->ngm", terms[:, 1 : 1 + len(self.centre)], means)
        sizes = means.square().sum(2) / 2
        closest = (closeness - (sizes if live is None else sizes.where(live, math.inf))).argmax(
            2, keepdim=True
        )
        return closest == torch.arange(means.shape[1], device=means.device)

    def counts_shape(self) -> tuple[int, ...]:
        return self.coefficients.shape

    def update(self) -> None:
        fed = self.counts[..., 0] >= _MIN_FRAMES
        counts, dims = self.counts[fed], len(self.centre)
        means, products = (counts[:, 1:] / counts[:, :1]).tensor_split([dims], dim=1)
        variances = self._variances(products - self._products(means), counts[:, :1])
        self.means = self.means.index_put([fed], means.to(self.means) + self.centre)
        self.variances = self.variances.index_put([fed], variances.to(self.variances))
        self._derive()

    def select(self, groups: Tensor) -> Self:
        return self.replace(means=self.means[groups], variances=self.variances[groups])

    def rearranged(self, parents: Tensor, shifts: Tensor) -> Self:
        """Copy the (groups, new components) `parents`, each moved by so many split distances."""
        index = torch.arange(len(parents), device=parents.device)[:, None], parents
        moves = _SPLIT_DISTANCE * shifts[..., None] * self._deviations()[index]
        return self.replace(means=self.means[index] + moves, variances=self.variances[index])


class FullGaussians(Gaussians):
    """Gaussians whose `variances` are (groups, components, dims, dims) covariance matrices.

    Args:
        smoothing: correlations shrink as though so many more frames had shown none.
    """

    def __init__(
        self, means: Tensor, variances: Tensor, variance_floor: Tensor, smoothing: float = 0.0
    ) -> None:
        super().__init__(means, variances, variance_floor)
        self.smoothing = smoothing

    def _pairs(self) -> tuple[Tensor, Tensor]:
        dims = self.means.shape[2]
        rows, columns = torch.triu_indices(dims, dims)
        return rows, columns

    def _natural(self, means: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        precisions, (rows, columns) = self.variances.cpu().double().inverse(), self._pairs()
        quadratic = precisions[..., rows, columns] * torch.where(rows == columns, -0.5, -1.0)
        return (precisions @ means[..., None])[..., 0], quadratic, -precisions.logdet()

    def _products(self, values: Tensor) -> Tensor:
        return torch.cat([values[:, i, None] * values[:, i:] for i in range(values.shape[1])], 1)

    def _variances(self, moments: Tensor, occupancy: Tensor) -> Tensor:
        (rows, columns), dims = self._pairs(), len(self.centre)
        moments = moments * torch.where(
            rows == columns, 1, occupancy / (occupancy + self.smoothing)
        )
        matrices = moments.new_empty(len(moments), dims, dims)
        matrices[:, rows, columns] = matrices[:, columns, rows] = moments
        # Flooring every direction, and not only the axes, keeps the matrix invertible.
        scale = self.variance_floor.outer(self.variance_floor).sqrt()
        values, vectors = torch.linalg.eigh(matrices / scale)
        return (vectors * values.clamp(min=1)[:, None]) @ vectors.mT * scale

    def _deviations(self) -> Tensor:
        return self.variances.diagonal(dim1=2, dim2=3).sqrt()


def gaussian_of(
    frames: Tensor, floor: Tensor, covariance: Covariance, smoothing: float = 0.0
) -> Gaussians:
    """The one Gaussian of (frames, dims)."""
    mean, variance = frames.mean(0)[None, None], floor[None, None]
    if covariance == "full":
        gaussian: Gaussians = FullGaussians(mean, variance.diag_embed(), floor, smoothing)
    else:
        gaussian = Gaussians(mean, variance, floor)
    gaussian.counts = gaussian.expand(frames).sum(0).double()[None, None]
    gaussian.update()
    return gaussian
