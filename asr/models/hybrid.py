"""A network's posteriors, divided by priors, in place of likelihoods."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from asr.models.base import AcousticModel
from asr.models.mlp import Mlp


def window_offsets(context: int, stride: int) -> Tensor:
    """So many frames on each side of the centre, `stride` apart."""
    return stride * torch.arange(-context, context + 1)


def context_windows(frames: Tensor, offsets: Tensor) -> Tensor:
    """(batch, frames, dims) to (batch, frames, offsets, dims), repeating the edge frames."""
    times = torch.arange(frames.shape[1], device=frames.device)
    return frames[:, (times[:, None] + offsets).clamp(0, frames.shape[1] - 1)]


class HybridMlp(AcousticModel):
    """
    Args:
        networks: one for all the units, or one for each HMM's.
        sizes: how many of each network's outputs are units. One more may stand for other speech.
        offsets: (offsets,) of the frames that the networks see, from the centre.
        log_priors: (units,) the mean of each output in training.
        prior_scale: 1 divides by the priors, as Bayes' rule says; 0 ignores them.
    """

    offsets: Tensor
    log_priors: Tensor

    def __init__(
        self,
        networks: Sequence[Mlp],
        sizes: Sequence[int],
        offsets: Tensor,
        log_priors: Tensor,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__()
        self.networks, self.sizes, self.prior_scale = (
            nn.ModuleList(networks),
            list(sizes),
            prior_scale,
        )
        self.register_buffer("offsets", offsets)
        self.register_buffer("log_priors", log_priors)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        windows = context_windows(frames, self.offsets)
        outputs = [
            net(windows)[..., :size] for net, size in zip(self.networks, self.sizes, strict=True)
        ]
        wanted = slice(None) if units is None else units
        posteriors = outputs[0] if len(outputs) == 1 else torch.cat(outputs, 2)
        return posteriors[..., wanted] - self.prior_scale * self.log_priors[wanted]
