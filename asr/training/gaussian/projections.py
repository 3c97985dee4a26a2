"""LDA and MLLT: the projection that separates units, and the rotation that decorrelates them."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from asr.errors import AsrError

_NEGLIGIBLE = 1e-7  # of the largest variance; spliced deltas repeat each other exactly
_SMOOTHING = 20.0  # frames of the pooled covariance that each unit's own is given


def lda(labelled: Iterable[tuple[Tensor, Tensor]], weights: Tensor, dims: int) -> Tensor:
    """Find the directions in which units differ most, for their own spread.

    Args:
        labelled: (frames, inputs) values with their (frames,) units, in any number of parts.
        weights: (units,) how much a frame of each counts.
        dims: the most that are wanted.

    Returns:
        (dims, 1 + inputs) an offset and a matrix, the best direction first. The outputs have
        mean 0, and the identity as their covariance within units.
    """
    sums = scatter = torch.zeros((), dtype=torch.float64)
    for values, units in labelled:
        terms = torch.nn.functional.pad(values.double(), (1, 0), value=1.0)
        weighted = terms * weights[units, None]
        sums = sums + terms.new_zeros(len(weights), terms.shape[1]).index_add_(0, units, weighted)
        scatter = scatter + weighted.T @ terms
    count, sums = scatter[0, 0], sums[sums[:, 0] > 0]
    mean = scatter[0, 1:] / count
    total = scatter[1:, 1:] / count - mean.outer(mean)
    within = (scatter[1:, 1:] - (sums[:, 1:] / sums[:, :1]).T @ sums[:, 1:]) / count

    varies = total.diag() > 1e-10 * mean.square()
    scale = total.diag().rsqrt().where(varies, 0)
    variances, axes = torch.linalg.eigh(total * scale.outer(scale))
    kept = variances > _NEGLIGIBLE * variances[-1]
    if not kept.any():
        raise AsrError("LDA needs frames that vary, but these are all the same.")
    whitening = (axes[:, kept] / variances[kept].sqrt()).T * scale
    shares, directions = torch.linalg.eigh(whitening @ within @ whitening.T)
    matrix = (directions / shares.clamp(min=_NEGLIGIBLE).sqrt()).T[:dims] @ whitening
    return torch.cat([-(matrix @ mean)[:, None], matrix], 1)


def unit_covariances(frames: Tensor, units: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The units that occur, their counts, and their smoothed (units, dims, dims) covariances."""
    seen, counts = units.unique(return_counts=True)
    groups = units.argsort(stable=True).split(counts.tolist())
    centred = ((own := frames[rows].double()) - own.mean(0) for rows in groups)
    scatters = torch.stack([own.T @ own for own in centred])
    pooled = scatters.sum(0) / len(frames) + _NEGLIGIBLE * torch.eye(frames.shape[1])
    return seen, counts, (scatters + _SMOOTHING * pooled) / (counts + _SMOOTHING)[:, None, None]


def mllt(covariances: Tensor, counts: Tensor, iterations: int = 20) -> Tensor:
    """The (dims, dims) matrix after which diagonal Gaussians lose the least likelihood.

    Each iteration re-estimates the variances, and then each row in turn (Gales, 1999).

    Args:
        covariances: (Gaussians, dims, dims) float64.
        counts: (Gaussians,) their frames.
    """
    matrix = np.eye(covariances.shape[1])
    shares = counts / counts.sum()
    for _ in range(iterations):
        rows = torch.from_numpy(matrix)
        variances = ((covariances @ rows.T) * rows.T).sum(1)
        inverses = torch.einsum("gi,gjk->ijk", shares[:, None] / variances, covariances).inverse()
        for row, inverse in enumerate(inverses.numpy()):
            cofactors = np.linalg.inv(matrix)[:, row]
            direction = inverse @ cofactors
            matrix[row] = direction / np.sqrt(direction @ cofactors)
    return torch.from_numpy(matrix)
