"""How far to trust the sound: from each stream's scores and the sound's clarity, to a weight."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.media.noise import Level, decibels
from asr.support.stored import Stored


class StreamWeights(Stored):
    def forward(self, heard: Tensor, seen: Tensor, clarity: Tensor) -> Tensor:
        """The sound's weight, shaped as the (batch, frames, 1) clarity, given both scores."""
        raise NotImplementedError


class SnrWeights(StreamWeights):
    """Interpolates between weights tuned at several levels of noise, from the noisiest.

    Args:
        snrs: those levels.
        clarities: the mean clarity measured at each.
    """

    def __init__(
        self, snrs: Sequence[Level], clarities: Sequence[float], weights: Sequence[float]
    ) -> None:
        super().__init__()
        if wrong := [weight for weight in weights if not 0 <= weight <= 1]:
            raise AsrError(f"The weight of the sound must lie in [0, 1], not {wrong[0]}.")
        self.snrs, self.clarities, self.weights = list(snrs), list(clarities), list(weights)

    @classmethod
    def fixed(cls, weight: float) -> Self:
        return cls(["clean"], [0.0], [weight])

    def forward(self, heard: Tensor, seen: Tensor, clarity: Tensor) -> Tensor:
        weight = torch.full_like(clarity, self.weights[0])
        points = zip(self.clarities, self.weights, strict=True)
        for (low, before), (high, after) in pairwise(points):
            weight += (after - before) * ((clarity - low) / max(high - low, 1e-6)).clamp(0, 1)
        return weight

    def at(self, snr: Level) -> float:
        """The weight for an SNR that is known."""
        return float(np.interp(decibels(snr), [*map(decibels, self.snrs)], self.weights))


class Gate(StreamWeights):
    """A network that weighs each frame, by the clarity and how sure and alike the streams are."""

    def __init__(self, hidden: int = 16) -> None:
        super().__init__()
        self.hidden = hidden
        self.layers = nn.Sequential(nn.Linear(4, hidden), nn.Tanh(), nn.Linear(hidden, 1))

    def forward(self, heard: Tensor, seen: Tensor, clarity: Tensor) -> Tensor:
        audio, video = heard.softmax(-1), seen.softmax(-1)
        entropies = [torch.special.entr(shares).sum(-1) / 2 - 1 for shares in (audio, video)]
        agreement = (audio * video).sqrt().sum(-1)
        cues = torch.stack([*entropies, agreement, clarity[..., 0].log1p() - 2.5], -1)
        return self.layers(cues).sigmoid()
