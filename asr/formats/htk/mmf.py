"""The contents of HTK's model files (MMF), and how they are written."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.formats.htk.config import ParameterKind
from asr.formats.htk.strings import quoted


class Gaussian(NamedTuple):
    mean: ndarray  # (dims,)
    variance: ndarray  # (dims,) or (dims, dims)


@dataclass(eq=False)
class State:
    """Tied states are one object."""

    weights: list[float]
    gaussians: list[Gaussian]


@dataclass(eq=False)
class Model:
    states: list[State]
    transitions: ndarray  # (states + 2, states + 2) with an entry and an exit that emit nothing


@dataclass
class ModelSet:
    kind: ParameterKind | None = None
    dims: int | None = None
    variance_floor: ndarray | None = None
    models: dict[str, Model] = field(default_factory=dict)


def as_mmf(models: ModelSet) -> str:
    """States and transition matrices become macros, so those that are shared stay shared."""
    return "".join(f"{line}\n" for line in _lines(models))


def _lines(models: ModelSet) -> Iterator[str]:
    states: dict[State, str] = {}
    matrices: dict[int, tuple[str, ndarray]] = {}
    for name, model in models.models.items():
        matrices.setdefault(id(model.transitions), (f"T_{name}", model.transitions))
        for number, state in enumerate(model.states, start=2):
            states.setdefault(state, f"{name}_s{number}")
    covariance = "FULLC" if next(iter(states)).gaussians[0].variance.ndim == 2 else "DIAGC"
    yield f"~o\n<STREAMINFO> 1 {models.dims}"
    yield f"<VECSIZE> {models.dims}<NULLD><{models.kind}><{covariance}>"
    if models.variance_floor is not None:
        yield f'~v "varFloor1"\n<VARIANCE> {models.dims}\n{_row(models.variance_floor)}'
    for name, matrix in matrices.values():
        yield f"~t {quoted(name)}\n<TRANSP> {len(matrix)}"
        yield from map(_row, matrix)
    for state, name in states.items():
        yield f"~s {quoted(name)}"
        yield from _state_lines(state)
    for name, model in models.models.items():
        yield f"~h {quoted(name)}\n<BEGINHMM>\n<NUMSTATES> {len(model.transitions)}"
        for number, state in enumerate(model.states, start=2):
            yield f"<STATE> {number}\n~s {quoted(states[state])}"
        yield f"~t {quoted(matrices[id(model.transitions)][0])}\n<ENDHMM>"


def _state_lines(state: State) -> Iterator[str]:
    if is_mixture := len(state.weights) > 1:
        yield f"<NUMMIXES> {len(state.weights)}"
    for index, (mean, variance) in enumerate(state.gaussians):
        if is_mixture:
            yield f"<MIXTURE> {index + 1} {state.weights[index]:.8e}"
        yield f"<MEAN> {len(mean)}\n{_row(mean)}"
        if variance.ndim == 1:
            yield f"<VARIANCE> {len(mean)}\n{_row(variance)}"
            log_determinant = np.log(variance).sum()
        else:
            yield f"<INVCOVAR> {len(mean)}"
            yield from (_row(row[i:]) for i, row in enumerate(np.linalg.inv(variance)))
            log_determinant = np.linalg.slogdet(variance)[1]
        yield f"<GCONST> {len(mean) * math.log(2 * math.pi) + log_determinant:.8e}"


def _row(values: ndarray) -> str:
    return "".join(f" {value:.8e}" for value in values.tolist())  # nine digits keep a float32
