"""Analyses of mouths: (mouths, rows, columns) pixels and (mouths, 2) sizes, to (mouths, count)."""

import math
from typing import Literal

import torch
from torch import Tensor
from torch.nn.functional import interpolate

from asr.errors import AsrError
from asr.features.cepstral.analysis import Analysis
from asr.features.lips.mouths import COLUMNS, ROWS

_SIDE = 32
_MASKS = {"v1": (6, 5, 4, 3, 3, 2, 2, 1), "v2": (6, 5, 4, 3, 2, 2, 1, 1)}


class MouthAnalysis(Analysis):
    def forward(self, pixels: Tensor, sizes: Tensor) -> Tensor:
        raise NotImplementedError


class MouthPixels(MouthAnalysis):
    """The picture itself, row by row."""

    def __init__(self, columns: int = 32, rows: int = 24) -> None:
        super().__init__()
        if not (0 < columns <= COLUMNS and 0 < rows <= ROWS):
            raise AsrError(
                f"A mouth has up to {COLUMNS} by {ROWS} pixels, not {columns} by {rows}."
            )
        self.columns, self.rows, self.count = columns, rows, columns * rows

    def forward(self, pixels: Tensor, sizes: Tensor) -> Tensor:
        return _resized(pixels, self.rows, self.columns).flatten(1)


class MouthDct(MouthAnalysis):
    """The leading terms of each row of the orthonormal 2-D DCT, at 32 by 32 pixels.

    Args:
        mask: `v1` is the 26 terms of the FEUP thesis, and `v2` its 24 with the box's width and
            height. `triangle` keeps the terms whose two orders add up to less than `order`.
    """

    def __init__(self, mask: Literal["v1", "v2", "triangle"] = "triangle", order: int = 10) -> None:
        super().__init__()
        if not 0 < order <= _SIDE:
            raise AsrError(f"The order of the DCT must be from 1 to {_SIDE}, not {order}.")
        self.mask, self.order = mask, order
        kept = range(order, 0, -1) if mask == "triangle" else _MASKS[mask]
        self._kept = [_SIDE * row + term for row, terms in enumerate(kept) for term in range(terms)]
        self.count = len(self._kept) + 2 * (mask == "v2")

    def forward(self, pixels: Tensor, sizes: Tensor) -> Tensor:
        steps = torch.arange(_SIDE).to(pixels)
        basis = (math.pi / _SIDE * steps[:, None] * (steps + 0.5)).cos()
        basis /= basis.norm(dim=1, keepdim=True)
        terms = (basis @ _resized(pixels, _SIDE, _SIDE) @ basis.T).flatten(1)[:, self._kept]
        return torch.cat([terms, sizes], 1) if self.mask == "v2" else terms


def _resized(pixels: Tensor, rows: int, columns: int) -> Tensor:
    return interpolate(pixels[None], (rows, columns), mode="bilinear", antialias=True)[0]
