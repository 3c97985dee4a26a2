"""Modules that expectation-maximisation can train."""

import torch
from torch import Tensor

from asr.support.devices import device_of, widest
from asr.support.stored import Stored


class Estimable(Stored):
    """`counts` is to EM what `.grad` is to an optimiser: reset, added to by batches, then used.

    Each module updates only its own parameters, so composite models need no code for EM.
    """

    counts: Tensor  # float64 if the device has it, so that the order of the batches does not matter

    def counts_shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def update(self) -> None:
        """Set the parameters that maximise the likelihood, given `counts`."""
        raise NotImplementedError

    def reset(self) -> None:
        device = device_of(self)
        self.counts = torch.zeros(self.counts_shape(), dtype=widest(device), device=device)

    def add(self, rows: Tensor, values: Tensor) -> None:
        self.counts.index_add_(0, rows, values.to(self.counts))


def estimables(module: torch.nn.Module) -> list[Estimable]:
    return [part for part in module.modules() if isinstance(part, Estimable)]


def reestimated(log_probabilities: Tensor, counts: Tensor, floor: float) -> Tensor:
    """Turn (rows, outcomes) counts into log probabilities of at least `floor`.

    Forbidden outcomes stay at -inf, and a row with no counts keeps its old values.
    """
    allowed = log_probabilities.isfinite()
    counts = counts * allowed
    seen = counts.sum(1, keepdim=True) > 1e-6
    floors = (1 / allowed.sum(1, keepdim=True)).clamp(max=floor).to(counts)
    floored = torch.zeros_like(allowed)
    while True:  # raising some outcomes to the floor may push others under it
        free = counts * ~floored
        spare = 1 - floors * floored.sum(1, keepdim=True)
        shares = spare * free / free.sum(1, keepdim=True).clamp(min=1e-300)
        under = allowed & ~floored & (shares < floors)
        if not under.any():
            break
        floored |= under
    updated = torch.where(floored, floors, shares).log().to(log_probabilities)
    return torch.where(seen, updated, log_probabilities)
