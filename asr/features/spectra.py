"""Spectra of short windows, in forms that can also be exported."""

import math

import numpy as np
import torch
from torch import Tensor


def hamming(width: int) -> Tensor:
    return torch.from_numpy(np.hamming(width))


def windows_of(sound: Tensor, width: int, step: int) -> Tensor:
    """(..., samples) to (..., windows, width)."""
    if not torch.compiler.is_compiling():
        return sound.unfold(-1, width, step)
    # ONNX Runtime would copy each sample on its own, so it is given runs of them.
    run, count = math.gcd(width, step), (sound.shape[-1] - width) // step + 1
    runs = sound[..., : sound.shape[-1] // run * run].unflatten(-1, (-1, run))
    chosen = step // run * torch.arange(count)[:, None] + torch.arange(width // run)
    return runs.index_select(-2, chosen.flatten()).reshape(*sound.shape[:-1], count, width)


def power_spectrum(windows: Tensor, size: int) -> Tensor:
    """(..., width) to (..., size / 2 + 1), by a transform of that size."""
    if not torch.compiler.is_compiling():
        spectrum = torch.fft.rfft(windows, size)
        return spectrum.real.square().addcmul_(spectrum.imag, spectrum.imag)
    # ONNX Runtime multiplies matrices far more quickly than it takes Fourier transforms.
    basis = np.fft.rfft(np.eye(windows.shape[-1]), size)
    real, imaginary = (windows @ torch.tensor(own.astype("f4")) for own in (basis.real, basis.imag))
    return real * real + imaginary * imaginary
