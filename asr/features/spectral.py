"""Analyses of the power spectrum: `Windows` to (batch, frames, dims)."""

import math

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.windows import Windows
from asr.stored import Stored


def _mel(hertz: Tensor) -> Tensor:
    return 1127 * (hertz / 700).log1p()


class MelBands(Stored):
    """The energies in triangular filters, evenly spaced on the mel scale.

    Args:
        low: the lower edge of the first filter, in Hz.
        high: the upper edge of the last; by default half the sample rate.
    """

    def __init__(self, count: int = 23, low: float = 100.0, high: float | None = None) -> None:
        super().__init__()
        self.count, self.low, self.high = count, low, high

    def forward(self, windows: Windows) -> Tensor:
        high = min(self.high or math.inf, windows.sample_rate / 2)
        low_mel, high_mel = _mel(torch.tensor([self.low, high])).tolist()
        position = (_mel(windows.frequencies) - low_mel) / (high_mel - low_mel) * (self.count + 1)
        centres = torch.arange(1, self.count + 1, device=position.device)
        filters = (1 - (position[:, None] - centres).abs()).clamp(min=0)
        return (windows.power @ filters.to(windows.power)).clamp(min=windows.noise_floor)


class Cepstrum(Stored):
    """Coefficients 1 to `count` of the orthonormal cosine transform of log band energies."""

    def __init__(self, bands: MelBands, count: int = 12) -> None:
        super().__init__()
        if not 0 < count < bands.count:
            raise AsrError(f"{bands.count} bands give 1 to {bands.count - 1} cepstra, not {count}.")
        self.bands, self.count = bands, count

    def forward(self, windows: Windows) -> Tensor:
        energies = self.bands(windows)
        size = energies.shape[2]
        bands = torch.arange(size).to(energies)[:, None] + 0.5
        orders = torch.arange(1, self.count + 1).to(energies)
        return energies.log() @ ((math.pi / size * bands * orders).cos() * math.sqrt(2 / size))
