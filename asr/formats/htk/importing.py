"""From HTK's models to HMMs and an acoustic model."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import torch
from numpy import ndarray

from asr.errors import AsrError, listing
from asr.formats.htk.mmf import Model, ModelSet, State
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.gaussian.gaussians import FullGaussians, Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures

MAX_VALUES = 200_000_000  # in the table of states in context, and in that of the Gaussians
_LOGICAL = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


class _InContext(NamedTuple):
    left: str | None
    right: str | None
    model: Model


def imported(
    models: ModelSet,
    tied: Mapping[str, str],
    silence: str,
    silence_probability: float,
    note: Callable[[str], None],
    order: Sequence[str] = (),
) -> tuple[HmmSet, GaussianMixtures]:
    """HMMs with no words yet, and their Gaussians.

    Args:
        tied: the physical model of each logical one.
        silence: the name of the silence model.
        note: is told of whatever had to be approximated.
        order: of the HMMs, where it matters. Any others follow.
    """
    phones = _by_phone(models, tied, silence)
    pause = phones.pop("sp", None)
    names = [name for name in dict.fromkeys([SILENCE, *order, *phones]) if name in phones]
    matrices = {name: _transitions(name, phones[name]) for name in names}
    if varied := [name for name in names if _transitions_vary(phones[name])]:
        note(f"The transitions of {listing(varied)} are averaged over their contexts.")
    sizes = [len(matrices[name]) - 2 for name in names]
    table = np.zeros((sum(sizes), max(sizes) + 1))
    for name, first, size in zip(names, accumulate([0, *sizes]), sizes, strict=False):
        rows = matrices[name][1:-1]
        table[first : first + size, :size], table[first : first + size, -1] = (
            rows[:, 1:-1],
            rows[:, -1],
        )

    neighbours = {side for uses in phones.values() for use in uses for side in use[:2] if side}
    if neighbours:
        states, tying = _tying(names, phones)
    else:
        states, tying = [state for name in names for state in phones[name][0].model.states], None
    share = _share_of_pauses(pause[0].model, phones[SILENCE][0].model, note) if pause else 0.0
    hmms = HmmSet(
        {},
        names,
        sizes,
        np.log(table, out=np.full_like(table, -np.inf), where=table > 0),
        silence_probability,
        tying=tying,
        cross_word=SILENCE in neighbours,
        pause_probability=share * (1 - silence_probability),
    )
    return hmms, _mixtures(states, models.variance_floor)


def _by_phone(
    models: ModelSet, tied: Mapping[str, str], silence: str
) -> dict[str, list[_InContext]]:
    if missing := sorted({*tied.values()} - models.models.keys()):
        raise AsrError(f"The list names models that the MMF lacks: {listing(missing)}.")
    phones = defaultdict(list)
    for logical, physical in tied.items():
        parts = found.groups() if (found := _LOGICAL.fullmatch(logical)) else (None, logical, None)
        left, centre, right = (SILENCE if part == silence else part for part in parts)
        phones[centre or logical].append(_InContext(left, right, models.models[physical]))
    if SILENCE not in phones:
        raise AsrError(
            f"There is no model {silence!r} among {listing([*phones])}. "
            "Name the model of silence with --silence."
        )
    return dict(phones)


def _transitions(name: str, uses: list[_InContext]) -> ndarray:
    matrices = [model.transitions for model in {use.model: None for use in uses}]
    if len({len(matrix) for matrix in matrices}) > 1:
        raise AsrError(f"The models of {name} differ in their number of states.")
    if any(matrix[0, 2:].any() or matrix[:, 0].any() for matrix in matrices):
        raise AsrError(f"{name} can be skipped, or entered past its first state. Only sp may be.")
    return np.mean(matrices, axis=0)


def _transitions_vary(uses: list[_InContext]) -> bool:
    return len({use.model.transitions.tobytes() for use in uses}) > 1


def _tying(names: list[str], phones: dict[str, list[_InContext]]) -> tuple[list[State], np.ndarray]:
    """A context that is not listed takes a model with the same right side, or else left side."""
    if (size := sum(len(phones[n][0].model.states) for n in names) * len(names) ** 2) > MAX_VALUES:
        raise AsrError(f"{len(names)} phones have {size:,} states in context; {MAX_VALUES:,} fit.")
    index = {None: 0} | {name: number for number, name in enumerate(names)}  # 0 is silence
    tables, states = [], dict[State, int]()
    for name in names:
        uses = [use for use in phones[name] if use.left in index and use.right in index]
        # Each pass overwrites the one before, and within one the more general models come last.
        uses.sort(key=lambda use: use[:2].count(None))
        units = [
            [states.setdefault(state, len(states)) for state in use.model.states]
            for use in uses or phones[name][:1]
        ]
        table = np.tile(np.array(units[-1], np.int32), (len(names), len(names), 1))
        places = [(index[use.left], index[use.right]) for use in uses]
        for (left, _), own in zip(places, units, strict=False):
            table[left, :] = own
        for (_, right), own in zip(places, units, strict=False):
            table[:, right] = own
        for place, own in reversed([*zip(places, units, strict=False)]):
            table[place] = own
        tables.append(table.transpose(2, 0, 1))
    used, tying = np.unique(whole := np.concatenate(tables), return_inverse=True)
    listed = list(states)
    return [listed[unit] for unit in used], tying.astype(np.int32).reshape(*whole.shape, 1)


def _share_of_pauses(pause: Model, silence: Model, note: Callable[[str], None]) -> float:
    if pause.states != [silence.states[len(silence.states) // 2]]:
        note("sp has states of its own. The middle state of silence stands in for them.")
    return float(np.clip(1 - pause.transitions[0, -1], 0, 1))


def _mixtures(states: list[State], floor: ndarray | None) -> GaussianMixtures:
    everyone = [gaussian for state in states for gaussian in state.gaussians]
    is_full, dims = any(each.variance.ndim == 2 for each in everyone), len(everyone[0].mean)
    shape = len(states), max(len(state.weights) for state in states)
    if shape[0] * shape[1] * dims ** (1 + is_full) > MAX_VALUES:
        raise AsrError(f"{shape[0]:,} states of up to {shape[1]:,} Gaussians are too many.")
    weights, means = np.zeros(shape), np.empty((*shape, dims), np.float32)
    variances = np.empty(shape + (dims,) * (1 + is_full), np.float32)
    for unit, state in enumerate(states):
        weights[unit, : len(state.weights)] = state.weights
        for slot in range(shape[1]):  # the padding has no weight, and copies the others
            means[unit, slot], variance = state.gaussians[slot % len(state.gaussians)]
            variances[unit, slot] = np.diag(variance) if variance.ndim <= is_full else variance
    if floor is None or floor.ndim != 1:
        floor = (variances.diagonal(0, 2, 3) if is_full else variances).min((0, 1))
    tensors = (torch.from_numpy(array).float() for array in (means, variances, floor))
    gaussians = (FullGaussians if is_full else Gaussians)(*tensors)
    return GaussianMixtures(gaussians, torch.from_numpy(weights).log().float())
