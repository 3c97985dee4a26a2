"""A compiled graph, laid out for kernels that follow the arcs out of active states."""

from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.hmm.graph import BOUNDARY, NONE, LabelledGraph
from asr.hmm.hmm_set import HmmSet


class SearchGraph(NamedTuple):
    """The junctions come first, in an order that arcs only go up: from the start to `end`."""

    end: int
    units: ndarray  # (states,)
    first: ndarray  # (2 * states + 1,): a state's arcs to junctions, then to emitting states
    target: ndarray  # (arcs,)
    weight: ndarray  # (arcs,)
    word: ndarray  # (arcs,)
    number: ndarray  # (arcs,) in the original graph


def search_graph(
    graph: LabelledGraph, hmms: HmmSet, lm_scale: float = 1.0, word_penalty: float = 0.0
) -> SearchGraph:
    weight = hmms.weighted(graph.to(hmms.log_transitions.device)).weight.cpu()
    weight = weight + (lm_scale - 1) * graph.weight - word_penalty * (graph.word != NONE)
    units = np.append(graph.units[0].numpy(), NONE)
    units[BOUNDARY], end = NONE, len(units) - 1
    source, target = graph.source[0].numpy(), graph.target[0].numpy()
    target = np.where(target == BOUNDARY, end, target)

    junctions = TopologicalSorter({int(state): [] for state in np.flatnonzero(units == NONE)})
    between = (units[source] == NONE) & (units[target] == NONE)
    for before, after in zip(source[between].tolist(), target[between].tolist(), strict=True):
        junctions.add(after, before)
    inner = [state for state in junctions.static_order() if state not in (BOUNDARY, end)]
    order = np.concatenate([[BOUNDARY, *inner, end], np.flatnonzero(units != NONE)])
    rank = np.argsort(order)

    keys = 2 * rank[source] + (units[target] != NONE)
    arcs = np.argsort(keys, kind="stable")
    return SearchGraph(
        end=len(inner) + 1,
        units=units[order].astype(np.uint32),
        first=np.searchsorted(keys[arcs], np.arange(2 * len(units) + 1)).astype(np.uint32),
        target=rank[target[arcs]].astype(np.uint32),
        weight=weight[0].numpy()[arcs],
        word=graph.word[0].numpy()[arcs].astype(np.int32),
        number=arcs.astype(np.int32),
    )
