"""A time-delay network: residual, dilated convolutions along time, a few frames to a step."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.models.neural.hybrid import Hybrid, Window
from asr.support.stored import Stored

_FIRST_REACH = 2  # frames on each side


class MouthConvolutions(Stored):
    """Sees each picture, and how it differs from those beside it. Each layer halves their size."""

    def __init__(self, columns: int, rows: int, channels: Sequence[int]) -> None:
        super().__init__()
        self.columns, self.rows, self.channels = columns, rows, list(channels)
        self.layers = nn.Sequential()
        for before, after in pairwise([3, *channels]):
            convolution = nn.Conv2d(before, after, 3, stride=2, padding=1, bias=False)
            self.layers.extend(nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU(True)))
            rows, columns = (rows + 1) // 2, (columns + 1) // 2
        self.outputs = [3, *channels][-1] * rows * columns

    def forward(self, pixels: Tensor) -> Tensor:
        """(batch, steps, rows * columns) to (batch, steps, outputs)."""
        padded = _padded(pixels, 1)
        before, after = padded[:, :-2], padded[:, 2:]
        planes = torch.stack([pixels, 2 * (pixels - before), 2 * (after - pixels)], 3)
        # With the channels last in memory, convolutions are fastest on a CPU.
        maps = self.layers(planes.view(-1, self.rows, self.columns, 3).permute(0, 3, 1, 2))
        return maps.permute(0, 2, 3, 1).reshape(*pixels.shape[:2], -1)


class Tdnn(Stored):
    """
    Args:
        mean: (dims,) of the training frames.
        deviation: likewise.
        dilations: for each layer after the first, how many steps away its two neighbours are.
        subsampling: frames in a step. The cost of training falls by as much.
        padded: layers repeat their end steps and are normalised last, so a window needs no
            context. Otherwise they drop their end steps, and are normalised first.
        pictures: what sees the frames first, if they are pixels.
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
        padded: bool = False,
        pictures: MouthConvolutions | None = None,
    ) -> None:
        super().__init__()
        if min(width, subsampling, *dilations) < 1 or (subsampling > 4 and not padded):
            raise AsrError("A TDNN needs a width and dilations above 0, and subsampling of 1 to 4.")
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.outputs, self.width, self.dilations = outputs, width, list(dilations)
        self.subsampling, self.dropout = subsampling, dropout
        self.padded, self.pictures = padded, pictures
        self._seen = 2 * (subsampling // 2 if padded else _FIRST_REACH) + 1  # frames, by one step
        self.first = nn.Linear(pictures.outputs if pictures else self._seen * len(mean), width)
        self.layers = nn.ModuleList(self._layer() for _ in dilations)
        self.last = nn.Linear(width, outputs)

    def _layer(self) -> nn.Module:
        linear = nn.Linear(3 * self.width, self.width)
        return nn.Sequential(linear, nn.LayerNorm(self.width), nn.ReLU()) if self.padded else linear

    def offsets(self, steps: int) -> Tensor:
        """Of the frames that give so many steps, from the middle of the first."""
        if self.pictures:
            return self.subsampling * torch.arange(steps)
        reach = self._seen // 2 + (0 if self.padded else self.subsampling * sum(self.dilations))
        return torch.arange(-reach, (steps - 1) * self.subsampling + reach + 1)

    def logits(self, frames: Tensor) -> Tensor:
        """(batch, offsets, dims) to (batch, steps, outputs)."""
        if self.pictures:
            values = self.first(self.pictures(frames))
        else:
            frames = (frames - self.mean) / self.deviation
            values = self.first(frames.unfold(1, self._seen, self.subsampling).flatten(2))
            values = values.relu() if self.padded else values
        for layer, far in zip(self.layers, self.dilations, strict=True):
            values = _padded(values, far) if self.padded else values
            seen = self._activated(values)
            spliced = torch.cat([seen[:, : -2 * far], seen[:, far:-far], seen[:, 2 * far :]], 2)
            values = values[:, far:-far] + layer(spliced)
        return self.last(self._activated(values))

    def _activated(self, values: Tensor) -> Tensor:
        if not self.padded:
            values = nn.functional.layer_norm(values, (self.width,)).relu()
        if self.training and self.dropout:  # one mask for all steps, so no neighbour fills it in
            values = values * nn.functional.dropout(torch.ones_like(values[:, :1]), self.dropout)
        return values


def _padded(values: Tensor, steps: int) -> Tensor:
    first, last = (end.expand(-1, steps, -1) for end in (values[:, :1], values[:, -1:]))
    return torch.cat([first, values, last], 1)


class HybridTdnn(Hybrid):
    """Every frame gets scores, so the HMMs need no change.

    A padded network runs once for each frame of a step. Otherwise they share the middle one's.
    """

    def __init__(self, network: Tdnn, log_priors: Tensor, prior_scale: float = 1.0) -> None:
        super().__init__(log_priors, prior_scale)
        self.network = network

    def log_posteriors(self, frames: Tensor) -> Tensor:
        step, length = self.network.subsampling, frames.shape[1]
        phases = torch.arange(step) if self.network.padded else torch.tensor([step // 2])
        times = (phases[:, None] + self.network.offsets((length + step - 1) // step)).clamp(
            0, length - 1
        )
        logits = self.logits(frames[:, times.to(frames.device)].flatten(0, 1))
        return logits.unflatten(0, (-1, len(phases))).transpose(1, 2).flatten(1, 2).log_softmax(2)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        scores, step = super().forward(frames, units), self.network.subsampling
        is_shared = step > 1 and not self.network.padded
        return (scores.repeat_interleave(step, 1) if is_shared else scores)[:, : frames.shape[1]]

    def training_window(self, steps: int) -> Window:
        targets = self.network.subsampling * (torch.arange(steps) - steps // 2)
        return Window(targets[0] + self.network.offsets(steps), targets)

    def logits(self, windows: Tensor) -> Tensor:
        return self.network.logits(windows)
