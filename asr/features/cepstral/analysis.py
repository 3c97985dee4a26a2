"""What turns windows into frames."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

from asr.errors import AsrError
from asr.features.cepstral.windows import Windows
from asr.support.stored import Stored


class Analysis(Stored):
    """A module from `Windows` to (batch, frames, count)."""

    count: int

    @property
    def streams(self) -> list[int]:
        """The widths of the consecutive blocks of a frame."""
        return [self.count]


class JointAnalysis(Analysis):
    """Several analyses of the same windows side by side, each a stream of its own."""

    def __init__(self, parts: Iterable[Analysis]) -> None:
        super().__init__()
        parts = list(parts)
        if not parts:
            raise AsrError("A joint analysis needs at least one part.")
        self.parts, self.count = nn.ModuleList(parts), sum(part.count for part in parts)
        self._streams = [width for part in parts for width in part.streams]

    @property
    def streams(self) -> list[int]:
        return self._streams

    def forward(self, windows: Windows) -> Tensor:
        return torch.cat([part(windows) for part in self.parts], 2)
