"""Spectral subtraction."""

import torch
from torch import Tensor

_WINDOW = 0.032  # seconds
_QUIET_SHARE = 0.2  # of the frames, which are taken to hold only noise
_FLOOR = 0.1  # of each magnitude is always kept, or isolated peaks would ring


def subtract_noise(samples: Tensor, sample_rate: int, times: float = 1.0) -> Tensor:
    """Take the quiet frames' mean magnitudes from every frame of (samples,), keeping the phase."""
    size = round(_WINDOW * sample_rate)
    window = torch.hann_window(size)
    spectra = torch.stft(samples, size, window=window, pad_mode="constant", return_complex=True)
    magnitudes = spectra.abs()
    quiet = magnitudes.square().sum(0).argsort()[: max(1, int(_QUIET_SHARE * spectra.shape[1]))]
    noise = magnitudes[:, quiet].mean(1, keepdim=True)
    gains = (1 - times * noise / magnitudes.clamp(min=1e-20)).clamp(min=_FLOOR)
    return torch.istft(spectra * gains, size, window=window, length=len(samples))
