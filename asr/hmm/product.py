"""Product HMMs, in which two streams may drift apart within a word."""

import math

import torch
from torch import Tensor

from asr.errors import AsrError
from asr.hmm.hmm_set import HmmSet


def product_hmms(
    first: HmmSet, second: HmmSet, weight: float, asynchrony: int
) -> tuple[HmmSet, Tensor]:
    """HMMs whose states are pairs. Both streams enter and leave each HMM together.

    Args:
        weight: of the first stream's log transitions; the second's have the rest.
        asynchrony: the most states by which one stream may lead. With 0 the units stay the same.

    Returns:
        The HMMs, and (2, units) the unit of each stream that each of theirs stands for.
    """
    if asynchrony < 0:
        raise AsrError(f"The asynchrony must be 0 or more states, not {asynchrony}.")
    if (first.names, first.sizes, first.num_units) != (
        second.names,
        second.sizes,
        second.num_units,
    ):
        raise AsrError(
            "Sound and lips need the same HMM states: no stage of the lips may change them."
        )
    pairs = []  # for each HMM, (2, states) counted from its first
    for size in first.sizes:
        states = torch.arange(size)
        pairs.append(((states[:, None] - states).abs() <= asynchrony).nonzero().T)
    sizes = [own.shape[1] for own in pairs]
    table = torch.full((sum(sizes), max(sizes) + 1), -math.inf)
    for own, start, rows in zip(pairs, first.first_state, table.split(sizes), strict=False):
        one, other = (
            torch.tensor(hmms.log_transitions)[start + states][:, [*states.tolist(), -1]]
            for hmms, states in zip((first, second), own, strict=True)
        )
        # Select rather than multiply: 0 * -inf is NaN.
        mixed = (weight * one + (1 - weight) * other).where((one + other).isfinite(), -math.inf)
        rows[:, : len(rows)], rows[:, -1] = mixed[:, :-1], mixed[:, -1]

    units = torch.cat(
        [start + own for own, start in zip(pairs, first.first_state, strict=False)], 1
    )
    tying = None
    if first.tying is not None:
        one, other = torch.tensor(first.tying).long()[units]
        codes, tying = (one * first.num_units + other).unique(return_inverse=True)
        units = torch.stack([codes // first.num_units, codes % first.num_units])
        tying = tying.int().numpy()
    return first.replace(sizes=sizes, log_transitions=table.numpy(), tying=tying), units
