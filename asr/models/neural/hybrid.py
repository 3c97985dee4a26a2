"""A network's posteriors, divided by priors, in place of likelihoods."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.models.base import AcousticModel
from asr.models.neural.mlp import Mlp


def window_offsets(context: int, stride: int) -> Tensor:
    """So many frames on each side of the centre, `stride` apart."""
    return stride * torch.arange(-context, context + 1)


def context_windows(frames: Tensor, offsets: Tensor) -> Tensor:
    """(batch, frames, dims) to (batch, frames, offsets, dims), repeating the edge frames."""
    times = torch.arange(frames.shape[1], device=frames.device)
    around = (times[:, None] + offsets).clamp(0, frames.shape[1] - 1)
    return frames.contiguous().index_select(1, around.flatten()).unflatten(1, around.shape)


class Lesson(NamedTuple):
    """What a network is shown around a frame, and what it must answer."""

    network: nn.Module  # its `logits` map (batch, inputs, dims) to (batch, *targets.shape, units)
    inputs: Tensor  # (inputs,) offsets from the frame
    targets: Tensor  # () or (targets,) likewise


class Hybrid(AcousticModel):
    """
    Args:
        log_priors: (units,) the mean of each output in training.
        prior_scale: 1 divides by the priors, as Bayes' rule says; 0 ignores them.
    """

    log_priors: Tensor

    def __init__(self, log_priors: Tensor, prior_scale: float = 1.0) -> None:
        super().__init__()
        self.register_buffer("log_priors", log_priors)
        self.prior_scale = prior_scale

    def log_posteriors(self, frames: Tensor) -> Tensor:
        raise NotImplementedError

    def lesson(self, steps: int) -> Lesson:
        """With so many targets in a row, if they can share the work."""
        raise AsrError(f"This stage cannot train a {type(self).__name__}.")

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        wanted = slice(None) if units is None else units
        return self.log_posteriors(frames)[..., wanted] - self.prior_scale * self.log_priors[wanted]


class HybridMlp(Hybrid):
    """
    Args:
        networks: one for all the units, or one for each HMM's.
        sizes: how many of each network's outputs are units. One more may stand for other speech.
        offsets: (offsets,) of the frames that the networks see, from the centre.
    """

    offsets: Tensor

    def __init__(
        self,
        networks: Sequence[Mlp],
        sizes: Sequence[int],
        offsets: Tensor,
        log_priors: Tensor,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__(log_priors, prior_scale)
        self.networks, self.sizes = nn.ModuleList(networks), list(sizes)
        self.register_buffer("offsets", offsets)

    def log_posteriors(self, frames: Tensor) -> Tensor:
        windows = context_windows(frames, self.offsets)
        outputs = [
            net(windows)[..., :size] for net, size in zip(self.networks, self.sizes, strict=True)
        ]
        return outputs[0] if len(outputs) == 1 else torch.cat(outputs, 2)

    def lesson(self, steps: int) -> Lesson:
        if len(self.networks) > 1:
            raise AsrError("This stage needs one network for all the states, not one for each HMM.")
        return Lesson(self.networks[0], self.offsets, torch.tensor(0))
