"""Vector quantisation, and growing a codebook by the Linde-Buzo-Gray method."""

from typing import Literal

import torch
from torch import Tensor

from asr.models.gaussian.gaussians import Covariance, Gaussians, gaussian_of
from asr.support.stored import Stored

DistortionMeasure = Literal["euclidean", "mahalanobis", "gaussian", "simplified_gaussian"]

_TOLERANCE = 0.01  # relative change of the mean distortion
_MAX_ITERATIONS = 20


class Codebook(Stored):
    """Every distortion measure is a Gaussian's log density, plus a bias for each code.

    Args:
        cells: one group, with a component for each code.
        bias: (codes,).
    """

    bias: Tensor

    def __init__(self, cells: Gaussians, bias: Tensor) -> None:
        super().__init__()
        self.cells = cells
        self.register_buffer("bias", bias)

    def closeness(self, terms: Tensor) -> Tensor:
        return torch.addmm(self.bias.to(terms), terms, self.cells.coefficients[0].T)

    def forward(self, frames: Tensor) -> Tensor:
        """(..., dims) to (...) int64 codes."""
        return self.closeness(self.cells.expand(frames)).argmax(1).view(frames.shape[:-1])


def lbg(
    frames: Tensor,
    size: int,
    floor: Tensor,
    distortion: DistortionMeasure = "euclidean",
    covariance: Covariance = "diagonal",
    smoothing: float = 0.0,
) -> tuple[Codebook, Gaussians]:
    """Split the worst cells and run K-means, in turn, until there are `size` codes.

    Args:
        frames: (frames, dims).
        floor: (dims,) for the cells' variances.

    Returns:
        The codebook, and the Gaussian of each of its cells.
    """
    whole = cells = gaussian_of(frames, floor, covariance, smoothing)
    occupancy, losses = torch.full((1,), float(len(frames))), torch.ones(1)
    while len(occupancy) < size:
        worst = losses.argsort(descending=True)[: size - len(occupancy)]
        slots = torch.arange(len(occupancy), len(occupancy) + len(worst))
        cells, occupancy = _split(cells, occupancy, worst, slots)
        previous = torch.inf
        for _ in range(_MAX_ITERATIONS):
            codebook = _measured(cells, whole, occupancy, distortion)
            terms = cells.expand(frames)
            same_terms = codebook.cells.coefficients.shape == cells.coefficients.shape
            same_terms &= codebook.cells.coefficients.dtype == cells.coefficients.dtype
            same_terms &= torch.equal(codebook.cells.centre, cells.centre)
            closeness, codes = codebook.closeness(
                terms if same_terms else codebook.cells.expand(frames)
            ).max(1)
            peaks = codebook.cells.log_peaks[0] + codebook.bias
            losses = torch.zeros_like(occupancy).index_add_(
                0, codes, (peaks[codes] - closeness).float()
            )
            cells.counts = (
                torch.zeros_like(cells.coefficients).index_add_(1, codes, terms[None]).double()
            )
            occupancy = cells.counts[0, :, 0].float()
            cells.update()

            lost = (occupancy <= 1).nonzero()[:, 0][: int((occupancy >= 4).sum())]
            if len(lost):
                worst = (losses * (occupancy >= 4)).argsort(descending=True)[: len(lost)]
                cells, occupancy = _split(cells, occupancy, worst, lost)
            elif abs(previous - closeness.sum()) <= _TOLERANCE * losses.sum():
                break
            previous = float(closeness.sum())
    return _measured(cells, whole, occupancy, distortion), cells


def _split(
    cells: Gaussians, occupancy: Tensor, worst: Tensor, slots: Tensor
) -> tuple[Gaussians, Tensor]:
    """Halve the `worst` cells, and put the new halves in `slots`."""
    parents = torch.arange(max(len(occupancy), int(slots.max()) + 1))
    shifts = torch.zeros(len(parents))
    parents[slots], shifts[worst], shifts[slots] = worst, 1, -1
    return cells.rearranged(parents[None], shifts[None]), occupancy[parents] / (1 + shifts.abs())


def _measured(
    cells: Gaussians, whole: Gaussians, occupancy: Tensor, distortion: DistortionMeasure
) -> Codebook:
    match distortion:
        case "euclidean":
            cells = Gaussians(cells.means, torch.ones_like(cells.means), cells.variance_floor)
        case "mahalanobis":
            cells = cells.replace(variances=whole.variances.expand_as(cells.variances))
        case "gaussian":
            return Codebook(cells, (occupancy.clamp(min=1) / occupancy.sum()).log())
    return Codebook(cells, -cells.log_peaks[0])
