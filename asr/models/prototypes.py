"""Each unit as the mean of its frames, compared by the cosine of whitened frames.

Variances learned from one speaker do not cover another, but directions do. And as each unit stands
alone, a new word or voice only adds frames.
"""

from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import normalize, pad

from asr.models.base import AcousticModel
from asr.models.gaussian.transformed import affine

SILENCE_UNIT = 0
_CHUNK = 20_000  # frames that are held in double precision


class Prototypes(AcousticModel):
    """
    Args:
        matrix: (dims, 1 + dims) whitens frames, the offset first.
        sums: (units, dims) of each unit's whitened frames.
        scale: nats for a cosine of 1.
        silence_bonus: added to the silence's cosine, since one mean stands for every background.
    """

    matrix: Tensor
    sums: Tensor

    def __init__(
        self, matrix: Tensor, sums: Tensor, scale: float = 30.0, silence_bonus: float = 0.08
    ) -> None:
        super().__init__()
        self.register_buffer("matrix", matrix)
        self.register_buffer("sums", sums)
        self.scale, self.silence_bonus = scale, silence_bonus

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        if units is None:
            units = torch.arange(len(self.sums), device=frames.device)
        cosines = normalize(affine(self.matrix, frames), dim=2) @ normalize(self.sums[units]).T
        return self.scale * (cosines + self.silence_bonus * (units == SILENCE_UNIT))

    def with_frames(
        self, frames: Tensor, units: Tensor, num_units: int, weight: float = 1.0
    ) -> Self:
        """The same with (frames, dims) added to their (frames,) units, which may be new."""
        sums = pad(self.sums, (0, 0, 0, num_units - len(self.sums)))
        for own, rows in zip(units.split(_CHUNK), frames.split(_CHUNK), strict=True):
            sums = sums.index_add(0, own, weight * affine(self.matrix, rows))
        return self.replace(sums=sums)


def speech_whitening(frames: Tensor, units: Tensor, shrinkage: float) -> Tensor:
    """(dims, 1 + dims), which centres speech and plays down the ways in which one unit varies.

    Args:
        shrinkage: of that covariance towards a diagonal one. At 1 it only scales each dimension.
    """
    counts, dims = units.bincount().double(), frames.shape[1]
    sums, products = counts.new_zeros(len(counts), dims), counts.new_zeros(dims, dims)
    for rows in (units != SILENCE_UNIT).nonzero()[:, 0].split(_CHUNK):
        sums.index_add_(0, units[rows], own := frames[rows].double())
        products.addmm_(own.T, own)
    total = (units != SILENCE_UNIT).sum()
    mean = sums.sum(0) / total
    deviation = (products.diag() / total - mean**2).clamp(min=1e-6).sqrt()
    within = (products - sums.T @ (sums / counts.clamp(min=1)[:, None])) / total
    within = within / deviation / deviation[:, None]
    floor = shrinkage * within.diag().mean() + 1e-6
    variances, axes = torch.linalg.eigh((1 - shrinkage) * within)
    matrix = (axes / (variances + floor).sqrt()).T / deviation
    return torch.cat([-(matrix @ mean)[:, None], matrix], 1).float()
