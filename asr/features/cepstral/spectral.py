"""Analyses of the power spectrum: `Windows` to (batch, frames, dims)."""

import math

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.cepstral.analysis import Analysis
from asr.features.cepstral.bands import Bands
from asr.features.cepstral.bands import MelBands as MelBands  # the usual argument of Cepstrum
from asr.features.cepstral.windows import Windows


def cosine_transform(values: Tensor, first: int, last: int, scale: float = 1.0) -> Tensor:
    """(..., bands) to the terms `first` to `last` of their type II cosine transform."""
    size = values.shape[-1]
    bands = torch.arange(size).to(values)[:, None] + 0.5
    orders = torch.arange(first, last + 1).to(values)
    return values @ ((math.pi / size * bands * orders).cos() * scale)


class LogBands(Analysis):
    """Natural logs of the band energies, relative to the energy of the loudest frame."""

    def __init__(self, bands: Bands) -> None:
        super().__init__()
        self.bands, self.count = bands, bands.count

    def forward(self, windows: Windows) -> Tensor:
        return self.bands(windows).log()


class Cepstrum(Analysis):
    """Coefficients 1 to `count` of the cosine transform of log band energies.

    Args:
        orthonormal: an orthonormal transform of natural logs, or else plain sums of decimal
            logs. They differ by a constant factor.
    """

    def __init__(self, bands: Bands, count: int = 12, orthonormal: bool = True) -> None:
        super().__init__()
        if not 0 < count < bands.count:
            raise AsrError(f"{bands.count} bands give 1 to {bands.count - 1} cepstra, not {count}.")
        self.bands, self.count, self.orthonormal = bands, count, orthonormal

    def forward(self, windows: Windows) -> Tensor:
        scale = math.sqrt(2 / self.bands.count) if self.orthonormal else 1 / math.log(10)
        return cosine_transform(self.bands(windows).log(), 1, self.count, scale)


class FftCepstrum(Analysis):
    """Coefficients 1 to `count` of the inverse transform of the decimal log of the magnitudes."""

    def __init__(self, count: int = 12) -> None:
        super().__init__()
        self.count = count

    def forward(self, windows: Windows) -> Tensor:
        most = windows.fft_size // 2
        if not 0 < self.count <= most:
            raise AsrError(f"The FFT gives 1 to {most} cepstra, not {self.count}.")
        return torch.fft.irfft(windows.power.log10() / 2, windows.fft_size)[..., 1 : self.count + 1]
