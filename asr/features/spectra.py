"""Spectra of short windows, in forms that can also be exported."""

import numpy as np
import torch
from torch import Tensor


def hamming(width: int) -> Tensor:
    return torch.from_numpy(np.hamming(width))


def power_spectrum(windows: Tensor, size: int) -> Tensor:
    """(..., width) to (..., size / 2 + 1), by a transform of that size."""
    if not torch.compiler.is_compiling():
        spectrum = torch.fft.rfft(windows, size)
        return spectrum.real.square().addcmul_(spectrum.imag, spectrum.imag)
    # ONNX Runtime multiplies matrices far more quickly than it takes Fourier transforms.
    basis = np.fft.rfft(np.eye(windows.shape[-1]), size)
    real, imaginary = (windows @ torch.tensor(own.astype("f4")) for own in (basis.real, basis.imag))
    return real * real + imaginary * imaginary
