"""A network's posteriors, divided by priors, in place of likelihoods."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.models.base import AcousticModel
from asr.models.neural.mlp import Mlp
from asr.support.parts import stored_name
from asr.support.stored import Custom


def window_offsets(context: int, stride: int) -> Tensor:
    """So many frames on each side of the centre, `stride` apart."""
    return stride * torch.arange(-context, context + 1)


def context_windows(frames: Tensor, offsets: Tensor, every: int = 1) -> Tensor:
    """(batch, frames, dims) to (batch, windows, offsets, dims), repeating the edge frames."""
    times = torch.arange(0, frames.shape[1], every, device=frames.device)
    around = (times[:, None] + offsets).clamp(0, frames.shape[1] - 1)
    return frames.contiguous().index_select(1, around.flatten()).unflatten(1, around.shape)


class Window(NamedTuple):
    """What a network is shown around a frame in training, and what it must answer."""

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

    def training_window(self, steps: int) -> Window:
        """With about so many targets in a row, if they can share the work."""
        raise AsrError(f"This stage cannot train a {type(self).__name__}.")

    def logits(self, windows: Tensor) -> Tensor:
        """(batch, inputs, dims) of those windows to (batch, *targets.shape, units)."""
        raise NotImplementedError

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

    def training_window(self, steps: int) -> Window:
        if len(self.networks) > 1:
            raise AsrError("This stage needs one network for all the states, not one for each HMM.")
        return Window(self.offsets, torch.tensor(0))

    def logits(self, windows: Tensor) -> Tensor:
        return cast(Mlp, self.networks[0]).logits(windows)


class HybridNetwork(Hybrid):
    """Any network from (batch, frames, dims) to (batch, frames, units) logits.

    It sees windows of one length, in training and in use. So it needs no mask for padding, and
    attention or recurrence never meets a longer sequence than it learned from.

    Args:
        mean: (dims,) of the training frames.
        deviation: likewise.
        chunk: the frames of a window that are scored.
        context: further frames on each side of them.
    """

    mean: Tensor
    deviation: Tensor

    def __init__(
        self,
        network: Custom,
        mean: Tensor,
        deviation: Tensor,
        log_priors: Tensor,
        chunk: int,
        context: int,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__(log_priors, prior_scale)
        self.network, self.chunk, self.context = network, chunk, context
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)

    def training_window(self, steps: int) -> Window:
        inputs = torch.arange(-self.context, self.chunk + self.context) - self.chunk // 2
        return Window(inputs, inputs[self.context :][: self.chunk])

    def logits(self, windows: Tensor) -> Tensor:
        logits = self.network((windows - self.mean) / self.deviation)
        if logits.shape != (wanted := (*windows.shape[:2], len(self.log_priors))):
            raise AsrError(
                f"{stored_name(self.network.kind)} must map {tuple(windows.shape)} to {wanted}, "
                f"a score for each frame and output, but it gave {tuple(logits.shape)}."
            )
        return logits[:, self.context : self.context + self.chunk]

    def log_posteriors(self, frames: Tensor) -> Tensor:
        offsets = torch.arange(-self.context, self.chunk + self.context, device=frames.device)
        logits = self.logits(context_windows(frames, offsets, self.chunk).flatten(0, 1))
        return logits.reshape(len(frames), -1, logits.shape[2])[:, : frames.shape[1]].log_softmax(2)
