"""A compiled graph, laid out for kernels that follow the arcs out of active states."""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.hmm.compiled import NONE


class Arcs(NamedTuple):
    """Each is (arcs,)."""

    source: ndarray
    target: ndarray
    weight: ndarray
    word: ndarray  # that it enters, or NONE
    hmm: ndarray  # likewise


class SearchGraph(NamedTuple):
    """The junctions come first, in an order that arcs only go up: from the start to `end`."""

    end: int
    units: ndarray  # (states,)
    first: ndarray  # (2 * states + 1,): a state's arcs to junctions, then to emitting states
    target: ndarray  # (arcs,)
    weight: ndarray  # (arcs,)
    word: ndarray  # (arcs,)
    hmm: ndarray  # (arcs,)


def laid_out(units: ndarray, arcs: Arcs) -> SearchGraph:
    """Paths start at the first of the (states,) and end at the last. A junction's unit is NONE."""
    source, target, end = arcs.source, arcs.target, len(units) - 1
    junctions = TopologicalSorter({int(state): [] for state in np.flatnonzero(units == NONE)})
    between = (units[source] == NONE) & (units[target] == NONE)
    for before, after in zip(source[between].tolist(), target[between].tolist(), strict=True):
        junctions.add(after, before)
    inner = [state for state in junctions.static_order() if state not in (0, end)]
    order = np.concatenate([[0, *inner, end], np.flatnonzero(units != NONE)])
    rank = np.argsort(order)

    keys = 2 * rank[source] + (units[target] != NONE)
    chosen = np.argsort(keys, kind="stable")
    return SearchGraph(
        end=len(inner) + 1,
        units=units[order].astype(np.uint32),
        first=np.searchsorted(keys[chosen], np.arange(2 * len(units) + 1)).astype(np.uint32),
        target=rank[target[chosen]].astype(np.uint32),
        weight=arcs.weight[chosen].astype(np.float32),
        word=arcs.word[chosen].astype(np.int32),
        hmm=arcs.hmm[chosen].astype(np.int32),
    )
