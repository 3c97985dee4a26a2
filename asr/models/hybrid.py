"""A network's posteriors, divided by priors, in place of likelihoods."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from asr.models.base import AcousticModel


class HybridMlp(AcousticModel):
    """One softmax over all units, from a window of frames.

    Args:
        mean: (dims,) of the training frames.
        deviation: (dims,) of the training frames.
        log_priors: (units,) how often each unit occurs in training.
        context: frames seen on each side of the centre.
        stride: distance between those frames.
        hidden: the size of each hidden layer.
        dropout: the share of hidden values dropped in training.
        prior_scale: 1 divides by the priors, as Bayes' rule says; 0 ignores them.
    """

    mean: Tensor
    deviation: Tensor
    log_priors: Tensor
    offsets: Tensor

    def __init__(
        self,
        mean: Tensor,
        deviation: Tensor,
        log_priors: Tensor,
        context: int = 5,
        stride: int = 1,
        hidden: Sequence[int] = (256, 256),
        dropout: float = 0.0,
        prior_scale: float = 1.0,
    ) -> None:
        super().__init__()
        self.register_buffer("mean", mean)
        self.register_buffer("deviation", deviation)
        self.register_buffer("log_priors", log_priors)
        self.context, self.stride, self.hidden = context, stride, list(hidden)
        self.dropout, self.prior_scale = dropout, prior_scale
        offsets = stride * torch.arange(-context, context + 1)
        self.register_buffer("offsets", offsets, persistent=False)
        sizes = [len(offsets) * len(mean), *hidden, len(log_priors)]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))

    def logits(self, windows: Tensor) -> Tensor:
        """(..., offsets, dims) to (..., units)."""
        values = self.layers[0](((windows - self.mean) / self.deviation).flatten(-2))
        for layer in self.layers[1:]:
            values = layer(nn.functional.dropout(values.relu(), self.dropout, self.training))
        return values

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        times = torch.arange(frames.shape[1], device=frames.device)
        windows = frames[:, (times[:, None] + self.offsets).clamp(0, frames.shape[1] - 1)]
        scores = self.logits(windows).log_softmax(2) - self.prior_scale * self.log_priors
        return scores if units is None else scores[..., units]
