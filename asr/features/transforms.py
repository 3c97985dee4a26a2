"""Transforms along time, of (batch, frames, dims) tensors."""

import torch
from torch import Tensor

from asr.features.windows import Windows
from asr.stored import Stored


def neighbours(frames: Tensor, lengths: Tensor, offset: int) -> Tensor:
    """The frames `offset` later, with each utterance's first and last repeated past its ends."""
    times = torch.arange(frames.shape[1], device=frames.device) + offset
    times = times.minimum(lengths[:, None] - 1).clamp(min=0)
    return frames.gather(1, times[..., None].expand_as(frames))


class MeanSubtraction(Stored):
    """Remove the utterance's mean, and with it the microphone's colour.

    Args:
        loudness_power: frames count by their energy to this power. 0 gives the plain mean;
            0.5 gives one that hardly depends on how much silence surrounds the speech.
        strength: the share of the mean that is removed. In a single short word, the mean says
            as much about the word as about the microphone.
    """

    def __init__(self, loudness_power: float = 0.5, strength: float = 1.0) -> None:
        super().__init__()
        self.loudness_power, self.strength = loudness_power, strength

    def forward(self, frames: Tensor, windows: Windows) -> Tensor:
        weights = windows.energy**self.loudness_power * windows.mask
        mean = (frames * weights).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
        return frames - self.strength * mean


class Deltas(Stored):
    """Append `order` rounds of regression slopes, each over `reach` frames on both sides."""

    def __init__(self, order: int = 2, reach: int = 2) -> None:
        super().__init__()
        self.order, self.reach = order, reach

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        offsets = [offset for offset in range(-self.reach, self.reach + 1) if offset]
        blocks = [frames]
        for _ in range(self.order):
            terms = [offset * neighbours(blocks[-1], lengths, offset) for offset in offsets]
            blocks.append(torch.stack(terms).sum(0) / sum(offset**2 for offset in offsets))
        return torch.cat(blocks, 2)
