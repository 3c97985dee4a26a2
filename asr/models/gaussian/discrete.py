"""A table of code probabilities for each unit."""

from typing import Self

import torch
from torch import Tensor

from asr.hmm.estimable import Estimable, reestimated
from asr.models.base import Accumulate, GenerativeModel
from asr.models.gaussian.codebook import Codebook


class DiscreteTables(GenerativeModel, Estimable):
    """
    Args:
        log_probabilities: (units, codes).
        floor: applied at every update.
    """

    log_probabilities: Tensor

    def __init__(self, codebook: Codebook, log_probabilities: Tensor, floor: float = 1e-5) -> None:
        super().__init__()
        self.codebook, self.floor = codebook, floor
        self.register_buffer("log_probabilities", log_probabilities)

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        if units is None:
            units = torch.arange(len(self.log_probabilities), device=frames.device)
        codes, table = self.codebook(frames), self.log_probabilities[units].T.contiguous()

        def accumulate(posteriors: Tensor) -> None:
            sums = torch.zeros_like(table).index_add_(0, codes.flatten(), posteriors.flatten(0, 1))
            self.add(units, sums.T)

        return torch.nn.functional.embedding(codes, table), accumulate

    @property
    def components(self) -> int:
        return self.log_probabilities.shape[1]

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_probabilities.shape

    def update(self) -> None:
        self.log_probabilities = reestimated(self.log_probabilities, self.counts, self.floor)

    def select(self, units: Tensor) -> Self:
        return self.replace(log_probabilities=self.log_probabilities[units])
