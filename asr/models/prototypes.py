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
        return self.replace(sums=sums.index_add(0, units, weight * affine(self.matrix, frames)))


def speech_whitening(frames: Tensor, units: Tensor, shrinkage: float) -> Tensor:
    """(dims, 1 + dims), which centres speech and plays down the ways in which one unit varies.

    Args:
        shrinkage: of that covariance towards a diagonal one. At 1 it only scales each dimension.
    """
    frames, units = frames[units != SILENCE_UNIT].double(), units[units != SILENCE_UNIT]
    deviation, mean = torch.std_mean(frames, 0, correction=0)
    scaled = (frames - mean) / (deviation := deviation.clamp(min=1e-3))
    sums = scaled.new_zeros(int(units.max()) + 1, len(mean)).index_add_(0, units, scaled)
    rest = scaled - (sums / units.bincount().clamp(min=1)[:, None])[units]
    within = rest.T @ rest / len(rest)
    floor = shrinkage * within.diag().mean() + 1e-6
    variances, axes = torch.linalg.eigh((1 - shrinkage) * within)
    matrix = (axes / (variances + floor).sqrt()).T / deviation
    return torch.cat([-(matrix @ mean)[:, None], matrix], 1).float()
