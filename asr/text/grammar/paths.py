"""Count a grammar's paths, or draw one."""

import math
import random
from collections import Counter
from graphlib import CycleError, TopologicalSorter

from asr.errors import AsrError
from asr.text.grammar.word_graph import WordGraph


def count_paths(graph: WordGraph, max_words: int | None = None) -> int:
    """Count exactly. A sentence that can be parsed in two ways may count twice."""
    if max_words is None:
        return _count_all(graph)
    total, counts = 0, Counter({0: 1})
    for _ in range(max_words + 1):
        later: Counter[int] = Counter()
        for node in graph.follow_empty_arcs(dict.fromkeys(counts, 0.0)):
            total += counts[node] * _can_end(graph, node)
            for word, arcs in graph.leaving[node].items():
                for arc in arcs:
                    (counts if word is None else later)[arc.target] += counts[node]
        if not later:
            break
        counts = later
    return total


def random_sentence(graph: WordGraph, rng: random.Random) -> list[str]:
    """Walk from the start, choosing among each node's arcs by their probabilities."""
    words: list[str] = []
    node = 0
    while True:
        arcs = [arc for same_word in graph.leaving[node].values() for arc in same_word]
        scores = [*(arc.log_probability for arc in arcs), graph.finals.get(node, -math.inf)]
        [arc] = rng.choices([*arcs, None], [math.exp(score) for score in scores])
        if arc is None:
            return words
        if arc.word is not None:
            words.append(arc.word)
        node = arc.target


def _count_all(graph: WordGraph) -> int:
    targets: dict[int, list[int]] = {0: []}
    for arc in graph.useful_arcs:
        targets.setdefault(arc.source, []).append(arc.target)
    counts: dict[int, int] = {}
    try:
        for node in TopologicalSorter(targets).static_order():
            counts[node] = _can_end(graph, node) + sum(counts[t] for t in targets.get(node, []))
    except CycleError:
        raise AsrError(
            "The grammar has a loop, so its paths are endless. Give a maximum number of words."
        ) from None
    return counts[0]


def _can_end(graph: WordGraph, node: int) -> bool:
    return graph.finals.get(node, -math.inf) > -math.inf
