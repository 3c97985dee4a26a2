"""Banks of triangular filters: `Windows` to (batch, frames, bands) energies."""

import math
from typing import ClassVar

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.cepstral.windows import Windows
from asr.support.stored import Stored


class Bands(Stored):
    """The energies in triangular filters, evenly spaced on a scale that a subclass defines.

    Args:
        low: the lower edge of the first filter, in Hz.
        high: the upper edge of the last; by default half the sample rate.
        tabulated: instead take the first `count` filters of the scale's fixed table, which
            covers the telephone band. Each spans its centre plus and minus its bandwidth.
        normalised: divide each energy by the filter's bandwidth in Hz.
    """

    table: ClassVar[list[tuple[int, int]]]  # centre and bandwidth, in Hz

    def __init__(
        self,
        count: int = 23,
        low: float = 100.0,
        high: float | None = None,
        tabulated: bool = False,
        normalised: bool = False,
    ) -> None:
        super().__init__()
        name = type(self).__name__
        if count < 1 or not 0 <= low < (high or math.inf):
            raise AsrError(f"{name} cannot place {count} filters from {low} Hz to {high} Hz.")
        if tabulated and count > len(self.table):
            raise AsrError(f"The table of {name} has {len(self.table)} filters, not {count}.")
        self.count, self.low, self.high = count, low, high
        self.tabulated, self.normalised = tabulated, normalised
        self._banks: dict[tuple[int, int], tuple[Tensor, Tensor]] = {}

    def to_scale(self, hertz: Tensor) -> Tensor:
        raise NotImplementedError

    def to_hertz(self, scale: Tensor) -> Tensor:
        raise NotImplementedError

    def layout(self, sample_rate: int) -> tuple[Tensor, Tensor]:
        """The (bands,) centres and bandwidths in Hz, on the CPU."""
        if self.tabulated:
            table = torch.tensor(self.table[: self.count], dtype=torch.float32)
            return table[:, 0], table[:, 1]
        edges = self.to_hertz(torch.linspace(*self._limits(sample_rate), self.count + 2))
        return edges[1:-1], (edges[2:] - edges[:-2]) / 2

    def _limits(self, sample_rate: int) -> tuple[float, float]:
        high = min(self.high or math.inf, sample_rate / 2)
        if self.low >= high:
            raise AsrError(f"Filters from {self.low} Hz do not fit audio at {sample_rate} Hz.")
        first, last = self.to_scale(torch.tensor([float(self.low), high])).tolist()
        return first, last

    def forward(self, windows: Windows) -> Tensor:
        if (key := (windows.sample_rate, windows.fft_size)) not in self._banks:
            self._banks[key] = self._bank(*key)
        filters, widths = (part.to(windows.power) for part in self._banks[key])
        # A filter may fall between two bins, or above half the sample rate.
        energies = (windows.power @ filters).clamp(min=windows.noise_floor)
        return energies / widths if self.normalised else energies

    def _bank(self, sample_rate: int, fft_size: int) -> tuple[Tensor, Tensor]:
        """The (bins, bands) filters, and their bandwidths."""
        hertz = torch.fft.rfftfreq(fft_size, 1 / sample_rate)[:, None]
        centres, widths = self.layout(sample_rate)
        if self.tabulated:
            distance = (hertz - centres) / widths
        else:
            low, high = self._limits(sample_rate)
            position = (self.to_scale(hertz) - low) / (high - low) * (self.count + 1)
            distance = position - torch.arange(1, self.count + 1)
        return (1 - distance.abs()).clamp(min=0), widths


class MelBands(Bands):
    table: ClassVar = [
        *[(centre, 100) for centre in range(100, 1000, 100)],
        *[(1000, 124), (1149, 160), (1320, 184), (1516, 211), (1741, 242), (2000, 278)],
        *[(2297, 320), (2639, 367), (3031, 422), (3482, 484), (4000, 556)],
    ]

    def to_scale(self, hertz: Tensor) -> Tensor:
        return 1127 * (hertz / 700).log1p()

    def to_hertz(self, scale: Tensor) -> Tensor:
        return 700 * (scale / 1127).expm1()


class BarkBands(Bands):
    table: ClassVar = [
        *[(centre, 100) for centre in range(50, 450, 100)],
        *[(450, 110), (570, 120), (700, 140), (840, 150), (1000, 160), (1170, 190), (1370, 210)],
        *[(1600, 240), (1850, 280), (2150, 320), (2500, 380), (2900, 450), (3400, 550)],
        (4000, 700),
    ]

    def to_scale(self, hertz: Tensor) -> Tensor:
        return 6 * (hertz / 600).asinh()

    def to_hertz(self, scale: Tensor) -> Tensor:
        return 600 * (scale / 6).sinh()


class LinearBands(Bands):
    table: ClassVar = [(centre, 100) for centre in range(100, 4000, 100)]

    def to_scale(self, hertz: Tensor) -> Tensor:
        return hertz

    def to_hertz(self, scale: Tensor) -> Tensor:
        return scale
