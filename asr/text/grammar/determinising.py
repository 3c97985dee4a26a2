"""Make sentences that begin alike share their beginning, so that a search follows few paths."""

from collections import defaultdict

from asr.text.grammar.word_graph import WordArc, WordGraph

_MAX_GROWTH = 10


def determinised(graph: WordGraph) -> WordGraph:
    """The same sentences with one arc for each word at a node, and no weights.

    The few graphs that would grow far larger are left as they are.
    """
    empty, spoken = defaultdict(list), defaultdict(list)
    for source, target, word, _ in graph.useful_arcs:
        if word is None:
            empty[source].append(target)
        else:
            spoken[source].append((word, target))

    def closure(nodes: set[int]) -> frozenset[int]:
        pending = list(nodes)
        while pending:
            fresh = [node for node in empty[pending.pop()] if node not in nodes]
            nodes.update(fresh)
            pending += fresh
        return frozenset(node for node in nodes if spoken[node] or node in graph.finals)

    sets, arcs = [closure({0})], []
    numbers, arrivals = {sets[0]: 0}, dict[frozenset[int], int]()
    for source, nodes in enumerate(sets):  # it grows
        moves = defaultdict(set)
        for node in sorted(nodes):
            for word, target in spoken[node]:
                moves[word].add(target)
        for word, targets in moves.items():
            if (key := frozenset(targets)) not in arrivals:
                arrivals[key] = numbers.setdefault(reached := closure(targets), len(sets))
                if arrivals[key] == len(sets):
                    sets.append(reached)
            arcs.append(WordArc(source, arrivals[key], word))
        if len(arcs) > _MAX_GROWTH * len(graph.arcs):
            return graph
    return WordGraph(
        arcs, {n: 0.0 for n, own in enumerate(sets) if not own.isdisjoint(graph.finals)}
    )
