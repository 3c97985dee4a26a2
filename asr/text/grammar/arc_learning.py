"""Learn a grammar's probabilities from example sentences."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from asr.errors import AsrError
from asr.text.grammar.word_graph import NodeScores, WordArc, WordGraph, log_add, log_sum

_END = -1  # ending a sentence is counted as an arc to this node


def learn_probabilities(
    graph: WordGraph, sentences: Iterable[Sequence[str]], smoothing: float = 1.0
) -> WordGraph:
    """Reweight the arcs by one forward-backward pass. Sentences outside the graph are ignored.

    Args:
        smoothing: made-up uses per arc, shared out at each node by the graph's own
            probabilities. They keep every sentence possible.
    """
    if not 0 < smoothing < math.inf:
        raise AsrError(f"The smoothing of a grammar must be above 0, not {smoothing}.")
    # Identical arcs share a key, so they are made one arc first.
    merged: dict[tuple[int, int, str | None], float] = {}
    for arc in [*graph.useful_arcs, *(WordArc(n, _END, None, p) for n, p in graph.finals.items())]:
        if arc.log_probability > -math.inf:
            log_add(merged, arc[:3], arc.log_probability)
    choices = defaultdict(list)
    for key, score in merged.items():
        choices[key[0]].append(WordArc(*key, score))

    counts: dict[tuple, float] = defaultdict(float)
    for words in sentences:
        for arc, count in _expected_uses(graph, words):
            counts[arc[:3]] += count

    learned = []
    for arcs in choices.values():
        made_up = smoothing * len(arcs)
        scale = math.log(made_up) - log_sum(arc.log_probability for arc in arcs)
        total = math.log(made_up + sum(counts[arc[:3]] for arc in arcs))
        for arc in arcs:
            seen = math.log(counts[arc[:3]]) if counts[arc[:3]] else -math.inf
            score = log_sum([seen, scale + arc.log_probability]) - total
            learned.append(arc._replace(log_probability=score))
    return WordGraph(
        [arc for arc in learned if arc.target != _END],
        {arc.source: arc.log_probability for arc in learned if arc.target == _END},
    )


def _expected_uses(graph: WordGraph, words: Sequence[str]) -> Iterator[tuple[WordArc, float]]:
    forward = [graph.start()]
    for word in words:
        forward.append(graph.advance(forward[-1], word))
    total = graph.end(forward[-1])
    if total == -math.inf:
        return

    later: NodeScores = {_END: 0.0}
    for position in reversed(range(len(forward))):
        here: NodeScores = {}
        for node, score in reversed(forward[position].items()):
            if position < len(words):
                onward = graph.leaving[node].get(words[position], [])
            else:
                onward = [WordArc(node, _END, None, graph.finals.get(node, -math.inf))]
            rests = [(arc, later[arc.target]) for arc in onward]
            rests += [(arc, here[arc.target]) for arc in graph.leaving[node].get(None, [])]
            here[node] = log_sum(arc.log_probability + rest for arc, rest in rests)
            for arc, rest in rests:
                yield arc, math.exp(score + arc.log_probability + rest - total)
        later = here
