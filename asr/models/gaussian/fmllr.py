"""fMLLR: the affine transform of a speaker's frames that a Gaussian model finds likeliest."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.shared_mixtures import SharedMixtures
from asr.models.gaussian.transformed import affine

DiagonalMixtures = GaussianMixtures | SharedMixtures  # with diagonal covariances

_GATHERED_VALUES = 2_000_000  # bounds the frames handled at a time
_ITERATIONS = 20


class Statistics(NamedTuple):
    """With x = [1, frame], the transform maximises, over its rows w,

    count * log |det| + Σ_i (w_i · linear_i - w_i · quadratic_i · w_i / 2).
    """

    count: Tensor  # type: ignore[assignment]
    linear: Tensor  # (dims, 1 + dims) Σ x mean_i / variance_i
    quadratic: Tensor  # (dims, 1 + dims, 1 + dims) Σ x xᵀ / variance_i

    def plus(self, other: "Statistics", weight: float = 1.0) -> "Statistics":
        return Statistics(*(a + weight * b for a, b in zip(self, other, strict=True)))


class AlignedFrames(NamedTuple):
    frames: Tensor  # (frames, dims)
    units: Tensor  # (frames,) int64
    weights: Tensor  # (frames,) how much each counts


def identity(dims: int) -> Tensor:
    return torch.eye(dims + 1)[1:]


def observed(model: DiagonalMixtures, speech: AlignedFrames, matrix: Tensor) -> Statistics:
    """The statistics of frames, shared among their units' components as `matrix` maps them."""
    gaussians, parts = model.gaussians, []
    size = max(1, _GATHERED_VALUES // gaussians.coefficients[0].numel())
    for frames, units, weights in zip(*(part.split(size) for part in speech), strict=True):
        groups = _groups(model)[units]
        terms = gaussians.expand(affine(matrix, frames))
        logs = (gaussians.coefficients[groups] @ terms[..., None])[..., 0]
        shares = (logs + model.log_weights[units]).softmax(1).to(frames) * weights[:, None]
        scaled = shares[..., None] / gaussians.variances[groups]
        parts.append((scaled.sum(1), (scaled * gaussians.means[groups]).sum(1)))
    precisions, targets = map(torch.cat, zip(*parts, strict=True))
    return _sums(speech.frames, speech.weights.sum(), precisions, targets)


def expected(model: DiagonalMixtures) -> Statistics:
    """The statistics of one frame from the model itself, whose best transform is the identity."""
    shares = torch.zeros_like(model.gaussians.means[..., 0])
    shares.index_add_(0, _groups(model), model.log_weights.exp() / len(model.log_weights))
    live = shares > 0
    means, variances = model.gaussians.means[live], model.gaussians.variances[live]
    precisions = shares[live][:, None] / variances
    sums = _sums(means, shares.sum(), precisions, precisions * means)
    sums.quadratic[:, 1:, 1:] += (precisions.T @ variances).diag_embed()
    return sums


def _groups(model: DiagonalMixtures) -> Tensor:
    if isinstance(model, SharedMixtures):
        return model.pools
    return torch.arange(len(model.log_weights), device=model.log_weights.device)


def _sums(frames: Tensor, count: Tensor, precisions: Tensor, targets: Tensor) -> Statistics:
    terms = torch.nn.functional.pad(frames.double(), (1, 0), value=1.0)
    quadratic = [(terms * column[:, None]).T @ terms for column in precisions.double().T]
    return Statistics(count.double(), targets.double().T @ terms, torch.stack(quadratic))


def best_transform(statistics: Statistics, iterations: int = _ITERATIONS) -> Tensor:
    """(dims, 1 + dims), the offset first, by updating each row in turn (Gales, 1998)."""
    count, dims = float(statistics.count), len(statistics.linear)
    inverses = statistics.quadratic.inverse().numpy()
    regressions = (inverses @ statistics.linear.numpy()[..., None])[..., 0]
    matrix = identity(dims).double().numpy()
    for _ in range(iterations):
        undoing = np.linalg.inv(matrix[:, 1:])
        for row in range(dims):
            cofactors = undoing[:, row].copy()
            direction = inverses[row, :, 1:] @ cofactors
            a, b = direction[1:] @ cofactors, regressions[row, 1:] @ cofactors
            # The other root would mirror the frames.
            new = regressions[row] + direction * (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
            change = (new[1:] - matrix[row, 1:]) @ undoing
            undoing -= np.outer(cofactors, change / (1 + change[row]))
            matrix[row] = new
    return torch.from_numpy(matrix).float()


def joined(parts: Iterable[AlignedFrames]) -> AlignedFrames:
    return AlignedFrames(*map(torch.cat, zip(*parts, strict=True)))
