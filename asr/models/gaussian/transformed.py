"""A generative model of frames that have been spliced and projected."""

from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor

from asr.models.base import Accumulate, GenerativeModel
from asr.models.neural.hybrid import context_windows, window_offsets
from asr.models.scoring import PackedMixtures


def spliced(frames: Tensor, context: int, columns: Sequence[int] | None = None) -> Tensor:
    """(batch, frames, dims) to (batch, frames, (2 * context + 1) * columns), earliest first."""
    if columns is not None:
        frames = frames[..., columns[0] : columns[1]]
    if context == 0:
        return frames
    return context_windows(frames, window_offsets(context, 1).to(frames.device)).flatten(2)


class Transformed(GenerativeModel):
    """EM trains only `inner`. Scores leave out the Jacobian, which is the same for every unit.

    Args:
        matrix: (inner dims, 1 + spliced dims), whose first column is the offset.
        context: frames spliced on each side.
        columns: the first that is used, and the one after the last. By default, all.
    """

    matrix: Tensor

    def __init__(
        self,
        inner: GenerativeModel,
        matrix: Tensor,
        context: int = 0,
        columns: Sequence[int] | None = None,
    ) -> None:
        super().__init__()
        self.inner, self.context = inner, context
        self.columns = None if columns is None else list(columns)
        self.register_buffer("matrix", matrix)

    def transformed(self, frames: Tensor) -> Tensor:
        """(batch, frames, dims) to the input of `inner`."""
        return affine(self.matrix, spliced(frames, self.context, self.columns))

    def followed_by(self, matrix: Tensor) -> Self:
        """The same model with a further (inner dims, 1 + inner dims) transform."""
        product = matrix[:, 1:].to(self.matrix) @ self.matrix
        product[:, 0] += matrix[:, 0].to(product)
        return self.replace(matrix=product)

    def expect(self, frames: Tensor, units: Tensor | None = None) -> tuple[Tensor, Accumulate]:
        return self.inner.expect(self.transformed(frames), units)

    def packed(self, frames: Tensor) -> PackedMixtures | None:
        return self.inner.packed(self.transformed(frames[None])[0]) if self.matrix.is_cpu else None

    def select(self, units: Tensor) -> Self:
        return self.replace(inner=self.inner.select(units))

    @property
    def components(self) -> int:
        return self.inner.components

    def split(self, components: int) -> Self:
        return self.replace(inner=self.inner.split(components))


def affine(matrix: Tensor, values: Tensor) -> Tensor:
    """Apply (outputs, 1 + inputs), whose first column is the offset, to (..., inputs)."""
    return torch.nn.functional.linear(values, matrix[:, 1:], matrix[:, 0])
