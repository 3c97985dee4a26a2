"""Short runs of steps with their units, each varied as another take or camera might."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import affine_grid, grid_sample

from asr.models.neural.step_networks import MouthNetwork, StepNetwork
from asr.training.batches import Alignment

_STEPS = 32  # in a run
_SILENCE_WEIGHT = 0.05  # how likely a silent frame is to be a run's centre, against a spoken one


@dataclass(frozen=True)
class Variation:
    """The largest random changes. All but the first are for pictures.

    Attributes:
        stretch: in time, relative.
        shift: as a share of the width or height.
        zoom: relative.
        turn: in radians.
        contrast: relative.
    """

    stretch: float = 0.0
    shift: float = 0.0
    zoom: float = 0.0
    turn: float = 0.0
    contrast: float = 0.0


class StepBatches:
    """Each pass yields a network's (runs, steps, values) inputs and their (runs, steps) units.

    Args:
        silent: (units,) true for those of silence.
        steps: how many make one pass, as `batch_size` make one batch.
        variation: with none, every pass is the same, so that dev losses compare.
    """

    def __init__(
        self,
        alignments: Sequence[Alignment],
        network: StepNetwork,
        silent: Tensor,
        batch_size: int,
        steps: int,
        variation: Variation | None = None,
    ) -> None:
        self.alignments, self.network, self.variation = alignments, network, variation
        self.runs = math.ceil(batch_size / _STEPS)
        self.batches = math.ceil(steps / self.runs / _STEPS)
        self.chances = [torch.where(silent[units], _SILENCE_WEIGHT, 1.0) for _, units in alignments]
        self.totals = torch.stack([chances.sum() for chances in self.chances])
        self.random = torch.Generator().manual_seed(int(torch.randint(2**31, ())))

    def __len__(self) -> int:
        return self.batches

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        if self.variation is None:
            self.random.manual_seed(0)
        for _ in range(self.batches):
            runs = list(self._runs(self.runs))
            inputs = torch.stack([self.network.inputs(e.frames, times) for (e, _), times in runs])
            yield self._varied(inputs), torch.stack([units[times] for (_, units), times in runs])

    def log_priors(self, runs: int = 4000) -> Tensor:
        drawn = torch.cat([units[times] for (_, units), times in self._runs(runs)])
        counts = drawn.bincount(minlength=len(self.network.log_priors)) + 1
        return (counts / counts.sum()).log()

    def _runs(self, count: int) -> Iterator[tuple[Alignment, Tensor]]:
        rates = (1 + (self.variation or Variation()).stretch) ** self._uniform(count, 1)
        offsets = (rates * self.network.step * (torch.arange(_STEPS) - _STEPS // 2)).round().long()
        chosen = torch.multinomial(self.totals, count, True, generator=self.random).tolist()
        for index, around in zip(chosen, offsets, strict=True):
            centre = torch.multinomial(self.chances[index], 1, True, generator=self.random)
            yield self.alignments[index], (centre + around).clamp(0, len(self.chances[index]) - 1)

    def _uniform(self, *shape: int) -> Tensor:
        return 2 * torch.rand(*shape, generator=self.random) - 1

    def _varied(self, inputs: Tensor) -> Tensor:
        if (most := self.variation) is None or not isinstance(self.network, MouthNetwork):
            return inputs
        rows, columns = self.network.rows, self.network.columns
        right, down, zoom, turn, contrast = self._uniform(5, len(inputs))
        zoom, turn = (1 + most.zoom) ** zoom, most.turn * turn
        matrices = [zoom, -turn * rows / columns, 2 * most.shift * right]
        matrices += [turn * columns / rows, zoom, 2 * most.shift * down]
        planes = inputs.unflatten(2, (rows, columns))
        grid = affine_grid(torch.stack(matrices, 1).view(-1, 2, 3), [*planes.shape], False)
        moved = grid_sample(planes, grid, padding_mode="border", align_corners=False)
        return moved.flatten(2) * (1 + most.contrast) ** contrast[:, None, None]
