"""Telling recordings with no speech from the rest."""

from torch import Tensor

_BLOCK, _SHORTEST = 0.1, 0.5  # seconds
_LEAST_RANGE = 2.0  # in energy, or 3 dB; speech rises more than that even above louder noise


def is_steady(samples: Tensor, sample_rate: int) -> bool:
    """Whether (samples,) keep one level throughout, as silence, hiss and hum do."""
    changes = samples.diff()
    if len(samples) < _SHORTEST * sample_rate:  # a clipped word may be nearly steady
        return not changes.any()
    block = round(_BLOCK * sample_rate)
    energies = changes.square().unfold(0, block, block // 2).sum(1)
    return bool(energies.max() <= _LEAST_RANGE * energies.min())
