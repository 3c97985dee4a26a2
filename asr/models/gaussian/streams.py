"""A weighted sum of models, each of which sees its own columns of the frames."""

from collections.abc import Iterator, Sequence
from typing import Self

import torch
from torch import Tensor, nn

from asr.models.base import Accumulate, GenerativeModel


class Streams(GenerativeModel):
    """
    Args:
        widths: of the consecutive blocks of a frame, one for each model.
        weights: of their log scores.
    """

    def __init__(
        self, models: Sequence[GenerativeModel], widths: Sequence[int], weights: Sequence[float]
    ) -> None:
        super().__init__()
        self.models, self.widths, self.weights = nn.ModuleList(models), list(widths), list(weights)

    def _members(self) -> Iterator[GenerativeModel]:
        return (model for model in self.models if isinstance(model, GenerativeModel))

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        blocks = zip(self._members(), frames.split(self.widths, dim=2), strict=True)
        scores, accumulators = zip(
            *(model.expect(block, units) for model, block in blocks), strict=True
        )

        def accumulate(posteriors: Tensor) -> None:
            for add in accumulators:
                add(posteriors)

        weighted = [weight * score for weight, score in zip(self.weights, scores, strict=True)]
        return torch.stack(weighted).sum(0), accumulate

    @property
    def components(self) -> int:
        return max(model.components for model in self._members())

    def select(self, units: Tensor) -> Self:
        return self.replace(models=[model.select(units) for model in self._members()])

    def split(self, components: int) -> Self:
        return self.replace(models=[model.split(components) for model in self._members()])
