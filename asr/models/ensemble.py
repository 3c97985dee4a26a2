"""Models of the same frames and units, whose errors differ."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from asr.models.base import AcousticModel


class Ensemble(AcousticModel):
    """A weighted sum of log scores."""

    def __init__(self, models: Sequence[AcousticModel], weights: Sequence[float]) -> None:
        super().__init__()
        self.models, self.weights = nn.ModuleList(models), list(weights)

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        pairs = zip(self.models, self.weights, strict=True)
        return torch.stack([weight * model(frames, units) for model, weight in pairs]).sum(0)
