"""Transforms along time, of (batch, frames, dims) tensors."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Literal

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.cepstral.windows import Windows
from asr.support.stored import Stored

_MEAN_BLOCK = 128  # frames whose running means are one matrix product


def neighbours(frames: Tensor, lengths: Tensor, offset: int) -> Tensor:
    """The frames `offset` later, with each utterance's first and last repeated past its ends."""
    times = torch.arange(frames.shape[1], device=frames.device) + offset
    times = times.minimum(lengths[:, None] - 1).clamp(min=0)
    return frames.gather(1, times[..., None].expand_as(frames))


def weighted_sum(frames: Tensor, lengths: Tensor, weights: dict[int, int]) -> Tensor:
    """Sum each frame's neighbours, with a weight for each offset."""
    terms = [weight * neighbours(frames, lengths, offset) for offset, weight in weights.items()]
    return torch.stack(terms).sum(0)


def smooth(frames: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """Average each frame with `reach` frames on both sides."""
    weights = dict.fromkeys(range(-reach, reach + 1), 1)
    return weighted_sum(frames, lengths, weights) / len(weights)


def rasta(frames: Tensor, lengths: Tensor) -> Tensor:
    """Filter by 0.1 z^4 (2 + z^-1 - z^-3 - 2 z^-4) / (1 - 0.98 z^-1)."""
    lead = 4  # the filter looks ahead, so its output starts before the first frame
    frames = torch.cat([frames[:, :1].expand(-1, lead, -1), frames], 1)
    slopes = 0.1 * weighted_sum(frames, lengths + lead, {4: 2, 3: 1, 1: -1, 0: -2})
    filtered = accumulate(slopes.unbind(1), lambda state, slope: slope.add(state, alpha=0.98))
    return torch.stack(list(filtered)[lead:], 1)


def running_mean(frames: Tensor, memory: float, start: Tensor) -> Tensor:
    """mean ← memory × mean + (1 - memory) × frame, from the (dims,) `start`."""
    ages = torch.arange(_MEAN_BLOCK, device=frames.device, dtype=frames.dtype)
    weights = ((1 - memory) * memory ** (ages[:, None] - ages).abs()).tril()
    kept, means = memory ** (ages[:, None] + 1), [start.expand_as(frames[:, :1])]
    for block in frames.split(_MEAN_BLOCK, 1):
        size = block.shape[1]
        means.append(kept[:size] * means[-1][:, -1:] + weights[:size, :size] @ block)
    return torch.cat(means[1:], 1)


class MeanSubtraction(Stored):
    """Remove the utterance's mean, and with it the microphone's colour.

    Args:
        loudness_power: frames count by their energy to this power. 0 gives the plain mean;
            0.5 gives one that hardly depends on how much silence surrounds the speech.
        strength: the share of the mean that is removed. In a single short word, the mean says
            as much about the word as about the microphone.
        memory: use a plain running mean instead, of which each frame keeps this share.
        start: that mean before the first frame.
    """

    def __init__(
        self,
        loudness_power: float = 0.5,
        strength: float = 1.0,
        memory: float | None = None,
        start: Sequence[float] | None = None,
    ) -> None:
        super().__init__()
        if memory is not None and not 0 < memory <= 1:
            raise AsrError(f"A running mean's memory must lie in (0, 1], not {memory}.")
        self.loudness_power, self.strength = loudness_power, strength
        self.memory, self.start = memory, start

    def forward(self, frames: Tensor, windows: Windows) -> Tensor:
        if self.memory is not None:
            start = frames.new_tensor(self.start or 0)
            return frames - self.strength * running_mean(frames, self.memory, start)
        weights = windows.energy**self.loudness_power * windows.mask
        mean = (frames * weights).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
        return frames - self.strength * mean


class Deltas(Stored):
    """Append `order` rounds of differences along time, each of the round before.

    Args:
        reach: K, the frames used on each side.
        form: `regression` is the least-squares slope, Σ k c[t+k] / Σ k²;
            `weighted` is Σ k c[t-k] / (2K + 1); `difference` is c[t] - c[t-1];
            `span` is c[t-K] - c[t+K].
        keep_static: whether the frames themselves come first, or are left out.
    """

    def __init__(
        self,
        order: int = 2,
        reach: int = 2,
        form: Literal["regression", "weighted", "difference", "span"] = "regression",
        keep_static: bool = True,
    ) -> None:
        super().__init__()
        self.order, self.reach, self.form, self.keep_static = order, reach, form, keep_static
        self.blocks = order + keep_static
        if order < 0 or self.blocks < 1 or reach < 1:
            raise AsrError(
                f"Deltas need an order of at least {int(not keep_static)} and a reach of at "
                f"least 1, not {order} and {reach}."
            )
        offsets = [offset for offset in range(-reach, reach + 1) if offset]
        forms = {
            "regression": ({k: k for k in offsets}, sum(k**2 for k in offsets)),
            "weighted": ({k: -k for k in offsets}, 2 * reach + 1),
            "difference": ({0: 1, -1: -1}, 1),
            "span": ({-reach: 1, reach: -1}, 1),
        }
        if form not in forms:
            raise AsrError(f"The form of deltas must be one of {', '.join(forms)}, not {form!r}.")
        self._weights, self._divisor = forms[form]

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        blocks = [frames]
        for _ in range(self.order):
            blocks.append(weighted_sum(blocks[-1], lengths, self._weights) / self._divisor)
        return torch.cat(blocks[-self.blocks :], 2)


def whitening(parts: Iterable[Tensor], dims: int) -> Tensor:
    """(dims, 1 + inputs), the offset first: the main axes of (frames, inputs), at variance 1."""
    sums = torch.zeros((), dtype=torch.float64)
    for frames in parts:
        terms = torch.nn.functional.pad(frames, (1, 0), value=1.0)
        sums = sums + (terms.T @ terms).double()
    mean = sums[0, 1:] / sums[0, 0]
    variances, axes = torch.linalg.eigh(sums[1:, 1:] / sums[0, 0] - mean.outer(mean))
    floored = variances.clamp(
        min=1e-4 * float(variances[-1]) + 1e-12
    )  # with few frames, some are 0
    matrix = (axes / floored.sqrt()).T.flip(0)[:dims]
    return torch.cat([-(matrix @ mean)[:, None], matrix], 1).float()
