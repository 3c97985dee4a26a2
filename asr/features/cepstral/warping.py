"""Other vocal tracts, imitated on cepstra at almost no cost."""

import math

import torch
from torch import Tensor

from asr.features.base import FrontEnd
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum

_POINTS = 64
_BENDS = 3


def random_warps(
    front_end: FrontEnd, dims: int, amount: float, count: int = 1024, mask: float = 0.0
) -> Tensor | None:
    """Matrices that bend the frequency axis smoothly, so that formants move independently.

    Args:
        amount: the size of the strongest bends, as a share of the whole axis. Most are far
            gentler, because most speakers resemble those in training.
        mask: the widest band that each also flattens, as a share of the axis (SpecAugment).

    Returns:
        (count, dims, dims) to multiply frames by from the right, or None unless the frames
        are filter-bank cepstra, with their energy and deltas.
    """
    if not (amount or mask) or not isinstance(front_end, CepstralFrontEnd):
        return None
    if not isinstance(front_end.analysis, Cepstrum):
        return None
    size = front_end.analysis.count
    if dims % (size + front_end.energy):  # only some streams of the frame
        return None
    angles = math.pi * (torch.arange(_POINTS) + 0.5) / _POINTS
    bends, orders = torch.arange(1, _BENDS + 1)[:, None], torch.arange(1, size + 1)[:, None]
    strengths = math.pi * amount * torch.rand(count, 1) ** 2
    shifts = strengths * torch.randn(count, _BENDS) @ ((bends * angles).sin() / bends.sqrt())
    # Read the log spectrum at the shifted points, and transform it back.
    spectra = (orders * (angles + shifts)[:, None]).cos()
    if mask:
        centres, widths = math.pi * torch.rand(2, count, 1, 1)
        spectra = spectra * ((angles - centres).abs() > mask * widths / 2)
    cepstral = spectra @ (orders * angles).cos().T * 2 / _POINTS
    warps = torch.eye(dims).repeat(count, 1, 1)
    for start in range(0, dims, size + front_end.energy):  # deltas warp as their cepstra do
        warps[:, start : start + size, start : start + size] = cepstral
    return warps
