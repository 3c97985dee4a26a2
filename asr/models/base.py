"""What an acoustic model is."""

from collections.abc import Callable
from typing import Self

import torch
from numpy import ndarray
from torch import Tensor

from asr.models.scoring import Acoustic
from asr.support.devices import device_of
from asr.support.stored import Stored

Accumulate = Callable[[Tensor], None]


class AcousticModel(Stored, Acoustic):
    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        """Score frames.

        Args:
            frames: (batch, frames, dims), padded by repeating each utterance's last frame.
            units: (units,) int64, the only ones wanted. By default, all.

        Returns:
            (batch, frames, units) natural-log likelihoods, up to a constant for each frame.
        """
        raise NotImplementedError

    @torch.no_grad()
    def scores(self, frames: Tensor, start: int = 0, end: int | None = None) -> ndarray:
        found = self(frames[None, start:end].to(device_of(self)))[0]
        return found.float().cpu().contiguous().numpy()


class GenerativeModel(AcousticModel):
    """An acoustic model whose parameters all lie in `Estimable` modules."""

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        """Return the scores, and a function that adds posteriors of their shape to the counts.

        The function reuses the scoring's work.
        """
        raise NotImplementedError

    def select(self, units: Tensor) -> Self:
        """A model whose unit i is a copy of `units[i]`."""
        raise NotImplementedError

    @property
    def components(self) -> int:
        """The size of the largest mixture."""
        return 1

    def split(self, components: int) -> Self:
        """A model with up to so many components in each mixture."""
        return self

    def forward(self, frames: Tensor, units: Tensor | None = None) -> Tensor:
        return self.expect(frames, units)[0]
