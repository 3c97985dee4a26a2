"""Small convolutional networks that see one frame in every few, and so far in time at low cost."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from asr.models.neural.hybrid import Hybrid
from asr.models.neural.tdnn import dropped_throughout


class StepNetwork(Hybrid):
    """Each step is embedded, and then passes residual convolutions along time.

    Args:
        dilations: of the layers along time, in steps.
        step: in frames.
    """

    reach = 0  # frames on each side that belong to a step

    def __init__(
        self,
        log_priors: Tensor,
        hidden: int = 160,
        dilations: Sequence[int] = (1, 2, 3, 1),
        step: int = 4,
        dropout: float = 0.0,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__(log_priors, prior_scale)
        self.hidden, self.dilations = hidden, list(dilations)
        self.step, self.dropout = step, dropout
        self.temporal = nn.ModuleList(
            nn.Sequential(nn.Linear(3 * hidden, hidden), nn.LayerNorm(hidden), nn.ReLU())
            for _ in dilations
        )
        self.output = nn.Linear(hidden, len(log_priors))

    def inputs(self, frames: Tensor, times: Tensor) -> Tensor:
        """(..., frames, dims) to (..., *times.shape, values), repeating the edge frames."""
        around = times[..., None] + torch.arange(-self.reach, self.reach + 1, device=times.device)
        return frames[..., around.clamp(0, frames.shape[-2] - 1), :].flatten(-2)

    def embedded(self, inputs: Tensor) -> Tensor:
        """(batch, steps, values) to (batch, steps, hidden)."""
        raise NotImplementedError

    def logits(self, inputs: Tensor) -> Tensor:
        """(batch, steps, values) to (batch, steps, units)."""
        values = self.embedded(inputs)
        for dilation, layer in zip(self.dilations, self.temporal, strict=True):
            kept = self._dropped(values)
            values = values + layer(torch.cat([kept, *_shifted(kept, dilation)], 2))
        return self.output(self._dropped(values))

    def _dropped(self, values: Tensor) -> Tensor:
        return dropped_throughout(values, self.dropout * self.training)

    def log_posteriors(self, frames: Tensor) -> Tensor:
        length = frames.shape[1]
        times = torch.arange(length + -length % self.step, device=frames.device)
        # Each phase of the step is a sequence of its own.
        phases = self.inputs(frames, times.view(-1, self.step).T)
        logits = self.logits(phases.flatten(0, 1)).unflatten(0, phases.shape[:2])
        return logits.transpose(1, 2).flatten(1, 2)[:, :length].log_softmax(2)


class FrameNetwork(StepNetwork):
    """For any features. A step is the window of frames that it stands for.

    Args:
        mean: (dims,) of the training frames.
        deviation: likewise.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(
        self,
        mean: Tensor,
        deviation: Tensor,
        log_priors: Tensor,
        hidden: int = 160,
        dilations: Sequence[int] = (1, 2, 3, 1),
        step: int = 4,
        dropout: float = 0.0,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__(log_priors, hidden, dilations, step, dropout, prior_scale)
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.reach = step // 2
        self.projection = nn.Linear((2 * self.reach + 1) * len(mean), hidden)

    def embedded(self, inputs: Tensor) -> Tensor:
        scaled = (inputs.unflatten(2, (-1, len(self.mean))) - self.mean) / self.deviation
        return self.projection(scaled.flatten(2)).relu()


class MouthNetwork(StepNetwork):
    """For pixels. A step is one picture, and how it differs from those beside it.

    Args:
        channels: of the convolutions over pictures, each of which halves their size.
    """

    def __init__(
        self,
        columns: int,
        rows: int,
        channels: Sequence[int],
        log_priors: Tensor,
        hidden: int = 160,
        dilations: Sequence[int] = (1, 2, 3, 1),
        step: int = 4,
        dropout: float = 0.0,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__(log_priors, hidden, dilations, step, dropout, prior_scale)
        self.columns, self.rows, self.channels = columns, rows, list(channels)
        self.spatial = nn.Sequential()
        for before, after in pairwise([3, *channels]):
            convolution = nn.Conv2d(before, after, 3, stride=2, padding=1, bias=False)
            self.spatial.extend(nn.Sequential(convolution, nn.BatchNorm2d(after), nn.ReLU(True)))
            rows, columns = (rows + 1) // 2, (columns + 1) // 2
        self.projection = nn.Linear([3, *channels][-1] * rows * columns, hidden)

    def embedded(self, inputs: Tensor) -> Tensor:
        before, after = _shifted(inputs, 1)
        planes = torch.stack([inputs, 2 * (inputs - before), 2 * (after - inputs)], 3)
        # With the channels last in memory, convolutions are fastest on a CPU.
        maps = self.spatial(planes.view(-1, self.rows, self.columns, 3).permute(0, 3, 1, 2))
        return self.projection(maps.permute(0, 2, 3, 1).reshape(*inputs.shape[:2], -1))


def _shifted(values: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """(batch, steps, dims) so many steps earlier, and later, with the ends repeated."""
    first, last = (end.expand(-1, steps, -1) for end in (values[:, :1], values[:, -1:]))
    padded = torch.cat([first, values, last], 1)
    return padded[:, : values.shape[1]], padded[:, 2 * steps :]
