"""Shuffled windows of frames with their units, in bounded memory."""

import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor

from asr.training.batches import Alignment

_POOL_FRAMES = 400_000  # shuffled together
_WARPS_PER_BATCH = 8
_CENTRE = torch.tensor(0)


class FrameBatches:
    """Each pass yields new random batches of (batch, offsets, dims) windows and (batch,) units.

    Args:
        offsets: (offsets,) of a window's frames from its centre.
        frames: how many make one pass. The next pass goes on where this one stopped.
        keep: (units,) the probability that a frame of each unit is used.
        warps: (count, dims, dims), of which each window is multiplied by a random one.
        stretch: the largest relative change of a window's length in time.
        targets: offsets of the units to give, if not just the centre's. They become a new axis.
        time_mask: the longest run of a window, as a share of it, that is replaced by its mean.
    """

    def __init__(
        self,
        alignments: Sequence[Alignment],
        offsets: Tensor,
        batch_size: int,
        frames: float,
        keep: Tensor,
        warps: Tensor | None = None,
        stretch: float = 0.0,
        targets: Tensor = _CENTRE,
        time_mask: float = 0.0,
    ) -> None:
        self.alignments, self.offsets, self.batch_size = alignments, offsets, batch_size
        self.keep, self.batches = keep, math.ceil(frames / batch_size)
        self.warps, self.stretch, self.targets, self.time_mask = warps, stretch, targets, time_mask
        self.seed = int(torch.randint(2**31, ()))
        self.stream = self._endless()

    def __len__(self) -> int:
        return self.batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        return (next(self.stream) for _ in range(self.batches))

    def _endless(self) -> Iterator[tuple[Tensor, Tensor]]:
        random = torch.Generator().manual_seed(self.seed)
        pools = math.ceil(sum(len(units) for _, units in self.alignments) / _POOL_FRAMES)
        while True:
            for pool in torch.randperm(len(self.alignments), generator=random).chunk(pools):
                yield from self._shuffled([self.alignments[i] for i in pool.tolist()], random)

    def _shuffled(
        self, pool: list[Alignment], random: torch.Generator
    ) -> Iterator[tuple[Tensor, Tensor]]:
        frames = torch.cat([example.frames for example, _ in pool])
        targets = torch.cat([units for _, units in pool])
        lengths = torch.tensor([len(units) for _, units in pool])
        last = (lengths.cumsum(0) - 1).repeat_interleave(lengths)[:, None]
        first = last - lengths.repeat_interleave(lengths)[:, None] + 1
        kept = (torch.rand(len(frames), generator=random) < self.keep[targets]).nonzero()[:, 0]
        order = kept[torch.randperm(len(kept), generator=random)]
        order = order[: max(len(order) // self.targets.numel(), 1)]  # each frame about once
        offsets = torch.cat([self.offsets, self.targets.flatten()])
        for rows in order.tensor_split(max(1, math.ceil(len(order) / self.batch_size))):
            rates = (1 + self.stretch) ** (2 * torch.rand(len(rows), 1, generator=random) - 1)
            times = (rows[:, None] + (rates * offsets).round().long()).clamp(
                first[rows], last[rows]
            )
            times, asked = times.tensor_split([len(self.offsets)], dim=1)
            windows = frames.index_select(0, times.flatten()).unflatten(0, times.shape)
            units = targets[asked].view(-1, *self.targets.shape)
            yield self._masked(self._warped(windows, random), random), units

    def _masked(self, windows: Tensor, random: torch.Generator) -> Tensor:
        if not self.time_mask:
            return windows
        centres, widths = torch.rand(2, len(windows), 1, 1, generator=random)
        places = torch.linspace(0, 1, windows.shape[1])[:, None]
        is_kept = (places - centres).abs() > self.time_mask * widths / 2
        return windows.where(is_kept, windows.mean(1, keepdim=True))

    def _warped(self, windows: Tensor, random: torch.Generator) -> Tensor:
        if self.warps is not None:
            for part in windows.chunk(_WARPS_PER_BATCH):
                part.copy_(part @ self.warps[torch.randint(len(self.warps), (), generator=random)])
        return windows


class FixedFrameBatches(FrameBatches):
    """The same batches at every pass, so that dev losses compare."""

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        self.stream = self._endless()
        return super().__iter__()
