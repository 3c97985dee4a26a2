"""Measures of loudness: how clear a recording is, and where training should look for its words."""

from itertools import pairwise

import torch
from torch import Tensor

_WINDOW, _SMOOTHED = 0.032, 7  # seconds, and half-overlapping windows
_SPOKEN_RANGE, _LONG_PAUSE = 30, 12  # dB below the peak; blocks
_SURELY_LOUD = 15  # dB
_EDGES = (200, 550, 1000, 1600, 2500, 3800)  # Hz


def clarity(samples: Tensor, sample_rate: int) -> float:
    """How many dB the loud moments of (samples,) lie above the quiet, averaged over bands.

    It rises with the SNR and needs no model, but like any such estimate it needs a pause.
    """
    size = round(_WINDOW * sample_rate)
    padded = torch.nn.functional.pad(samples, (0, max(0, size - len(samples))))
    spectra = torch.fft.rfft(padded.unfold(0, size, size // 2) * torch.hann_window(size))
    powers = spectra.abs().square()
    bins = [round(hertz * _WINDOW) for hertz in _EDGES]
    bands = torch.stack([powers[:, low:high].sum(1) for low, high in pairwise(bins)])
    bands = bands.unfold(1, min(_SMOOTHED, bands.shape[1]), 1).mean(2)
    levels = 10 * (bands + 1e-7 * powers.sum(1).max() + 1e-30).log10()
    quiet, loud = levels.quantile(torch.tensor([0.1, 0.9]), dim=1)
    return float((loud - quiet).mean())


def loud_span(samples: Tensor, step: int) -> tuple[int, int]:
    """The blocks of `step` samples from the first loud one to after the last.

    A click or a breath that lies a long pause away is left out.
    """
    levels = _levels(samples, step)
    peak, floor = levels.max(), levels.quantile(0.1)
    loud = (levels >= max(peak - _SPOKEN_RANGE, floor + (peak - floor) / 4)).nonzero()[:, 0]
    groups = loud.tensor_split((loud.diff() > _LONG_PAUSE).nonzero()[:, 0] + 1)
    spoken = [group for group in groups if len(group) > max(map(len, groups)) / 4]
    return int(spoken[0][0]), int(spoken[-1][-1]) + 1


def loud_blocks(samples: Tensor, step: int) -> Tensor:
    """(blocks,) true for those that are surely no pause: near the peaks, and above the floor."""
    levels = _levels(samples, step)
    return levels > max(levels.quantile(0.95) - _SURELY_LOUD, levels.quantile(0.1) + _SURELY_LOUD)


def _levels(samples: Tensor, step: int) -> Tensor:
    blocks = (samples - samples.mean()).unfold(0, min(step, len(samples)), step)
    return 10 * (blocks.square().mean(1) + 1e-12).log10()
