"""Shuffled windows of frames with their units, in bounded memory."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import torch
from torch import Tensor

from asr.models.neural.hybrid import Window
from asr.training import ranks
from asr.training.batches import Alignment
from asr.training.moments import all_frames
from asr.training.neural.variation import Varied

_POOL_FRAMES, _POOL_VALUES = 400_000, 100_000_000  # the most that are shuffled together


class FrameBatches:
    """Each pass yields new random batches of (batch, inputs, dims) windows and their units.

    Args:
        windows: how many make one pass. The next pass goes on where this one stopped.
        keep: (units,) the probability that a frame of each unit is used as a window's centre.
        stretch: the largest relative change of a window's length in time.
        varied: changes a batch's windows at random. Without it every pass is the same, so that
            dev losses compare.
        shared: whether a rank builds only its own rows.
    """

    def __init__(
        self,
        alignments: Sequence[Alignment],
        window: Window,
        batch_size: int,
        windows: float,
        keep: Tensor,
        stretch: float = 0.0,
        varied: Varied | None = None,
        shared: bool = True,
    ) -> None:
        self.alignments, self.window, self.batch_size = alignments, window, batch_size
        self.keep, self.batches = keep, math.ceil(windows / batch_size)
        self.stretch, self.varied, self.shared = stretch, varied, shared
        self.seed = int(torch.randint(2**31, ()))
        self.stream = self._endless()

    def __len__(self) -> int:
        return self.batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        if self.varied is None:
            self.stream = self._endless()
        return (next(self.stream) for _ in range(self.batches))

    def _endless(self) -> Iterator[tuple[Tensor, Tensor]]:
        random = torch.Generator().manual_seed(self.seed)
        size = min(_POOL_FRAMES, _POOL_VALUES / self.alignments[0].example.frames.shape[1])
        pools = math.ceil(sum(len(units) for _, units in self.alignments) / size)
        while True:
            for pool in torch.randperm(len(self.alignments), generator=random).chunk(pools):
                yield from self._shuffled([self.alignments[i] for i in pool.tolist()], random)

    def _shuffled(
        self, pool: list[Alignment], random: torch.Generator
    ) -> Iterator[tuple[Tensor, Tensor]]:
        frames = all_frames([example for example, _ in pool])
        units = torch.cat([units for _, units in pool])
        lengths = torch.tensor([len(units) for _, units in pool])
        last = (lengths.cumsum(0) - 1).repeat_interleave(lengths)[:, None]
        first = last - lengths.repeat_interleave(lengths)[:, None] + 1
        kept = (torch.rand(len(frames), generator=random) < self.keep[units]).nonzero()[:, 0]
        inputs, targets = self.window
        order = kept[torch.randperm(len(kept), generator=random)]
        order = order[: max(len(order) // targets.numel(), 1)]  # each frame about once
        offsets = torch.cat([inputs, targets.flatten()])

        def built(centres: Tensor, rates: Tensor, own: slice) -> tuple[Tensor, Tensor]:
            rows = centres[own]
            times = rows[:, None] + (rates[own] * offsets).round().long()
            times, asked = times.clamp(first[rows], last[rows]).tensor_split([len(inputs)], dim=1)
            windows = frames.index_select(0, times.flatten()).unflatten(0, times.shape)
            if self.varied:
                windows = self.varied(windows, random, own.start or 0, len(centres))
            return windows, units[asked].view(-1, *targets.shape)

        for rows in order.tensor_split(max(1, math.ceil(len(order) / self.batch_size))):
            rates = (1 + self.stretch) ** (2 * torch.rand(len(rows), 1, generator=random) - 1)
            build = partial(built, rows, rates)
            yield (
                ranks.share_of(build, len(rows))
                if self.shared and len(rows)
                else build(slice(None))
            )
