"""Linear predictors A(z) = 1 - Σ a[k] z^-k, of the waveform or of an auditory spectrum."""

import math

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.features.cepstral.analysis import Analysis
from asr.features.cepstral.bands import Bands
from asr.features.cepstral.spectral import cosine_transform
from asr.features.cepstral.windows import Windows
from asr.features.transforms import rasta
from asr.support.devices import in_float64

_MOST_REFLECTION = 1 - 1e-9


def durbin(autocorrelation: Tensor) -> tuple[Tensor, Tensor]:
    """(..., order + 1) lags, to (..., order) predictor and reflection coefficients."""
    error, lags = autocorrelation[..., :1], autocorrelation[..., 1:]
    predictor, reflections = lags[..., :0], []
    for i in range(lags.shape[-1]):
        backward = predictor.flip(-1)
        unexplained = lags[..., i, None] - (backward * lags[..., :i]).sum(-1, keepdim=True)
        # Rounding must not make the filter unstable.
        reflection = (unexplained / error).clamp(-_MOST_REFLECTION, _MOST_REFLECTION)
        predictor = torch.cat([predictor - reflection * backward, reflection], -1)
        error = error * (1 - reflection.square())
        reflections.append(reflection)
    return predictor, torch.cat(reflections, -1)


class LinearPrediction(Analysis):
    """The coefficients a[1] to a[order], by the autocorrelation method."""

    def __init__(self, order: int = 12) -> None:
        super().__init__()
        if order < 1:
            raise AsrError(f"A predictor's order must be at least 1, not {order}.")
        self.order = self.count = order

    def autocorrelation(self, windows: Windows) -> Tensor:
        """(batch, frames, order + 1) float64: a tone's equations are too ill-posed for less."""
        return windows.autocorrelation(self.order)

    def solve(self, windows: Windows) -> tuple[Tensor, Tensor]:
        """(batch, frames, order) float64 predictor and reflection coefficients."""
        return durbin(self.autocorrelation(windows))

    def forward(self, windows: Windows) -> Tensor:
        return self.solve(windows)[0].to(windows.samples)


class PerceptualPrediction(LinearPrediction):
    """PLP: a predictor of band energies, weighted for equal loudness and under a cube root.

    Args:
        rasta: first filter each log energy along time, which removes a fixed channel.
    """

    def __init__(self, bands: Bands, order: int = 12, rasta: bool = False) -> None:
        super().__init__(order)
        if order >= bands.count:
            raise AsrError(f"{bands.count} bands allow orders below {bands.count}, not {order}.")
        self.bands, self.rasta = bands, rasta
        self._centres: dict[int, Tensor] = {}  # by sample rate

    def autocorrelation(self, windows: Windows) -> Tensor:
        energies = in_float64(self.bands(windows))
        if self.rasta:
            energies = rasta(energies.log(), windows.lengths.to(energies.device)).exp()
        if (rate := windows.sample_rate) not in self._centres:
            self._centres[rate] = self.bands.layout(rate)[0]
        square = (2 * math.pi * self._centres[rate].to(energies)).square()
        weights = (square + 56.8e6) * square**2 / ((square + 6.3e6) ** 2 * (square + 0.38e9))
        return cosine_transform((energies * weights) ** (1 / 3), 0, self.order)
