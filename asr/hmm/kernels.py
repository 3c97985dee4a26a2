"""The recursions as Numba kernels: the CPU path, tested equal to `tensor_ops`.

A forward probability is held as `mass * exp(offset)`, with an offset for each state. That has
the range of logs, but needs no logarithm and no exponential for the best arc into a state.
The backward pass only hands each state's posterior back along the arcs' stored shares.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from asr.hmm.compiled import BOUNDARY
from asr.support.compiled import kernel
from asr.support.threads import in_threads

_MAX_MASS = 1e6
_NEGLIGIBLE_LOG = -50.0  # even times _MAX_MASS, under float64's rounding error
_NEGLIGIBLE_POSTERIOR = 1e-18  # dropping these keeps slow denormals out of later products

# For each state the range of arcs into it; then their sources, weights and original numbers.
Incoming = tuple[ndarray, ndarray, ndarray, ndarray]


@kernel
def _incoming(source: ndarray, target: ndarray, weight: ndarray, states: int) -> Incoming:
    """Sort the allowed arcs by target. Indices are unsigned, which spares Numba a sign test."""
    first = np.zeros(states + 1, np.uint32)
    for arc in range(len(source)):
        if weight[arc] > -math.inf:
            first[target[arc] + 1] += 1
    for state in range(states):
        first[state + 1] += first[state]
    free = first.copy()
    sources, weights = np.empty(first[states], np.uint32), np.empty(first[states])
    numbers = np.empty(first[states], np.uint32)
    for arc in range(len(source)):
        if weight[arc] > -math.inf:
            slot = free[target[arc]]
            sources[slot], weights[slot], numbers[slot] = source[arc], weight[arc], arc
            free[target[arc]] += 1
    return first, sources, weights, numbers


@kernel
def _forward(emit: ndarray, units: ndarray, incoming: Incoming, shares: ndarray) -> float:
    """Return the total, and fill `shares`: a row for each step, or one row that is reused."""
    first, source, weight, _ = incoming
    frames, states = len(emit), len(units)
    offset, mass = np.full((2, states), -math.inf), np.ones((2, states))
    offset[0, BOUNDARY] = 0.0
    for step in range(frames + 1):
        old, new, row = step & 1, ~step & 1, min(step, len(shares) - 1)
        offset[new, BOUNDARY] = -math.inf
        for state in range(1, states) if step < frames else range(1):
            best = -math.inf
            for arc in range(first[state], first[state + 1]):
                best = max(best, offset[old, source[arc]] + weight[arc])
            total = 0.0
            if best > -math.inf:
                for arc in range(first[state], first[state + 1]):
                    gap = offset[old, source[arc]] + weight[arc] - best
                    term = mass[old, source[arc]] if gap > _NEGLIGIBLE_LOG else 0.0
                    if _NEGLIGIBLE_LOG < gap < 0:
                        term *= math.exp(gap)
                    shares[row, arc] = term
                    total += term
            if step == frames:
                return best + math.log(total) if total > 0 else -math.inf
            if total > _MAX_MASS:
                best, total = best + math.log(total), 1.0
            offset[new, state], mass[new, state] = best + emit[step, units[state]], total
    return -math.inf


@kernel
def _backward(
    units: ndarray, incoming: Incoming, shares: ndarray, posteriors: ndarray, counts: ndarray
) -> None:
    first, source, _, numbers = incoming
    occupancy = np.zeros((2, len(units)))
    frames = len(shares) - 1
    occupancy[frames & 1, BOUNDARY] = 1.0
    for step in range(frames, -1, -1):
        now, before = step & 1, ~step & 1
        for state in range(len(units)):
            here = occupancy[now, state]
            occupancy[now, state] = 0.0
            if here < _NEGLIGIBLE_POSTERIOR:
                continue
            if step < frames:
                posteriors[step, units[state]] += here
            total = 0.0
            for arc in range(first[state], first[state + 1]):
                total += shares[step, arc]
            here /= total
            for arc in range(first[state], first[state + 1]):
                occupancy[before, source[arc]] += here * shares[step, arc]
                counts[numbers[arc]] += here * shares[step, arc]


@kernel
def sum_paths(
    start: int,
    stride: int,
    emit: ndarray,
    lengths: ndarray,
    graph: tuple[ndarray, ...],
    score: ndarray,
    posteriors: ndarray,
    counts: ndarray,
) -> None:
    """Fill `score`, and `posteriors` and `counts` unless they are empty."""
    units, source, target, weight = graph
    for item in range(start, len(lengths), stride):
        row = item % len(units)
        if item == start or len(units) > 1:
            incoming = _incoming(source[row], target[row], weight[row], units.shape[1])
        steps = lengths[item] + 1 if len(posteriors) else 1
        shares = np.empty((steps, len(incoming[1])), emit.dtype)
        frames = emit[item % len(emit)][: lengths[item]]
        score[item] = _forward(frames, units[row], incoming, shares)
        if len(posteriors) and score[item] > -math.inf:
            _backward(units[row], incoming, shares, posteriors[item], counts[item])


@kernel
def _best_path(emit: ndarray, units: ndarray, incoming: Incoming, path: ndarray) -> None:
    first, source, weight, numbers = incoming
    frames, states = len(emit), len(units)
    chosen = np.empty((frames + 1, states), np.uint32)
    score = np.full((2, states), -math.inf)
    score[0, BOUNDARY] = 0.0
    for step in range(frames + 1):
        old, new = step & 1, ~step & 1
        score[new, BOUNDARY] = -math.inf
        for state in range(1, states) if step < frames else range(1):
            best, winner = -math.inf, first[state]
            for arc in range(first[state], first[state + 1]):
                arriving = score[old, source[arc]] + weight[arc]
                if arriving > best:
                    best, winner = arriving, arc
            chosen[step, state] = winner
            score[new, state] = best + emit[step, units[state]] if step < frames else best
    if score[~frames & 1, BOUNDARY] > -math.inf:
        state = BOUNDARY
        for step in range(frames, -1, -1):
            path[step], state = numbers[chosen[step, state]], source[chosen[step, state]]


@kernel
def best_paths(
    start: int,
    stride: int,
    emit: ndarray,
    lengths: ndarray,
    graph: tuple[ndarray, ...],
    paths: ndarray,
) -> None:
    units, source, target, weight = graph
    for item in range(start, len(lengths), stride):
        row = item % len(units)
        if item == start or len(units) > 1:
            incoming = _incoming(source[row], target[row], weight[row], units.shape[1])
        _best_path(emit[item % len(emit)][: lengths[item]], units[row], incoming, paths[item])


def run(
    function: Callable[..., None],
    log_emit: ndarray,
    lengths: ndarray,
    graph: tuple[ndarray, ...],
    *outputs: ndarray,
) -> None:
    """`sum_paths` or `best_paths`. One row of the scores, or of the graph, may serve all."""
    work = log_emit.shape[1] * graph[1].shape[1] * len(lengths)
    in_threads(
        lambda *share: function(*share, log_emit, lengths, graph, *outputs), len(lengths), work
    )
