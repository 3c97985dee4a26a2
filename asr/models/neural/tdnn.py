"""A time-delay network: dilated convolutions along time."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.models.neural.hybrid import Hybrid, Lesson
from asr.stored import Stored

_FIRST_REACH = 2  # frames on each side


def dropped_throughout(values: Tensor, share: float) -> Tensor:
    """Dropout of (batch, steps, dims) with one mask for all steps, so no neighbour fills it in."""
    if not share:
        return values
    return values * nn.functional.dropout(torch.ones_like(values[:, :1]), share)


class Tdnn(Stored):
    """
    Args:
        mean: (dims,) of the training frames.
        deviation: likewise.
        dilations: for each layer after the first, how many steps away its two neighbours are.
        subsampling: frames in a step. The cost falls by as much.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(
        self,
        mean: Tensor,
        deviation: Tensor,
        outputs: int,
        width: int = 256,
        dilations: Sequence[int] = (1, 1, 1, 2),
        subsampling: int = 1,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        if min(width, subsampling, *dilations) < 1 or subsampling > 4:
            raise AsrError("A TDNN needs a width and dilations above 0, and subsampling of 1 to 4.")
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.outputs, self.width, self.dilations = outputs, width, list(dilations)
        self.subsampling, self.dropout = subsampling, dropout
        self.reach = _FIRST_REACH + subsampling * sum(dilations)
        self.first = nn.Linear((2 * _FIRST_REACH + 1) * len(mean), width)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)
        self.last = nn.Linear(width, outputs)

    def logits(self, frames: Tensor) -> Tensor:
        """(batch, frames, dims) to (batch, steps, outputs), without `reach` frames at each end."""
        frames = (frames - self.mean) / self.deviation
        values = self.first(frames.unfold(1, 2 * _FIRST_REACH + 1, self.subsampling).flatten(2))
        for layer, far in zip(self.layers, self.dilations, strict=True):
            seen = self._activated(values)
            spliced = torch.cat([seen[:, : -2 * far], seen[:, far:-far], seen[:, 2 * far :]], 2)
            values = values[:, far:-far] + layer(spliced)
        return self.last(self._activated(values))

    def _activated(self, values: Tensor) -> Tensor:
        values = nn.functional.layer_norm(values, (self.width,)).relu()
        return dropped_throughout(values, self.dropout * self.training)


class HybridTdnn(Hybrid):
    """The frames of one step share the scores of its middle one, so the HMMs need no change."""

    def __init__(self, network: Tdnn, log_priors: Tensor, prior_scale: float = 1.0) -> None:
        super().__init__(log_priors, prior_scale)
        self.network = network

    def log_posteriors(self, frames: Tensor) -> Tensor:
        step, reach, length = self.network.subsampling, self.network.reach, frames.shape[1]
        last = (length - 1) // step * step + step // 2
        times = torch.arange(step // 2 - reach, last + reach + 1, device=frames.device)
        return self.network.logits(frames[:, times.clamp(0, length - 1)]).log_softmax(2)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        scores, step = super().forward(frames, units), self.network.subsampling
        return scores.repeat_interleave(step, 1)[:, : frames.shape[1]] if step > 1 else scores

    def lesson(self, steps: int) -> Lesson:
        targets = self.network.subsampling * (torch.arange(steps) - steps // 2)
        first, last = int(targets[0]) - self.network.reach, int(targets[-1]) + self.network.reach
        return Lesson(self.network, torch.arange(first, last + 1), targets)
