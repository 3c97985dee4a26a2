"""Short overlapping windows of a waveform, and the measurements that every analysis shares."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from asr.features.spectra import power_spectrum
from asr.support.devices import in_float64

_TINY = 1e-30


class _Measurement(cached_property[Tensor]):
    """Made once. Python 3.11 locks all instances meanwhile, so threads would wait on each other."""

    def __init__(self, measure: Callable[[Any], Tensor]) -> None:
        super().__init__(measure)
        self.lock = nullcontext()


@dataclass(frozen=True)
class Windows:
    """Measurements are relative to each utterance's loudest window, so its level is immaterial.

    Attributes:
        samples: (batch, frames, width), tapered.
        lengths: (batch,) frames. Padding repeats the last window.
        noise_floor: the energy of an imagined white noise, added to every measurement. It hides
            whatever is far quieter than the speech, such as digital silence.
    """

    samples: Tensor
    lengths: Tensor
    sample_rate: int
    fft_size: int
    noise_floor: float

    @_Measurement
    def mask(self) -> Tensor:
        """(batch, frames, 1) true outside the padding."""
        times = torch.arange(self.samples.shape[1], device=self.samples.device)
        return (times < self.lengths[:, None])[..., None]

    @_Measurement
    def _raw_energy(self) -> Tensor:
        return torch.linalg.vector_norm(self.samples, dim=2, keepdim=True).square()

    @_Measurement
    def _peak(self) -> Tensor:
        return self._raw_energy.amax(1, keepdim=True).clamp(min=_TINY)

    @_Measurement
    def energy(self) -> Tensor:
        """(batch, frames, 1)."""
        return self._raw_energy / self._peak + self.noise_floor

    @_Measurement
    def power(self) -> Tensor:
        """(batch, frames, fft_size / 2 + 1) the power spectrum."""
        return power_spectrum(self.samples, self.fft_size).div_(self._peak).add_(self.noise_floor)

    def autocorrelation(self, order: int) -> Tensor:
        """(batch, frames, order + 1) float64, from lag 0."""
        samples = in_float64(self.samples)
        width = samples.shape[2]
        products = (
            samples[..., lag:] * samples[..., : max(0, width - lag)] for lag in range(order + 1)
        )
        lags = torch.stack([own.sum(2) for own in products], 2)
        lags /= self._peak.to(lags.device)
        lags[..., 0] += self.noise_floor
        return lags
