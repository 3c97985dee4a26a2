"""Turn a freshly expanded grammar into a small graph that a decoder can use."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from asr.errors import AsrError
from asr.text.grammar.word_graph import WordArc, WordGraph, distances, log_add, log_sum

_Move = tuple[str | None, int]  # a word and a target
_Row = dict[_Move, float]  # a node's moves, with their log probabilities
_Rows = dict[int, _Row]
_END = -1
_STOP: _Move = (None, _END)
_MAX_COPIES = 200_000


def compact(graph: WordGraph, name: str) -> WordGraph:
    """Keep the sentences, but drop dead ends, cycles of empty arcs and duplicate nodes.

    The choices at each node are scaled to sum to one. `name` is for messages.
    """
    rows: _Rows = defaultdict(dict, {0: {}})
    for arc in graph.useful_arcs:
        log_add(rows[arc.source], (arc.word, arc.target), arc.log_probability)
    for node, score in graph.finals.items():
        rows[node][_STOP] = score
    if not rows[0]:
        raise AsrError(f"{name}: the grammar allows no sentence, as no path through it can end.")
    rows = {node: _normalised(row) for node, row in rows.items()}
    _break_empty_cycles(rows, name)
    rows = _shortened(_merged(_shortened(rows)))
    number = {node: index for index, node in enumerate(rows)}
    arcs = [
        WordArc(number[node], number[target], word, score)
        for node, row in rows.items()
        for (word, target), score in row.items()
        if target != _END
    ]
    return WordGraph(arcs, {number[node]: row[_STOP] for node, row in rows.items() if _STOP in row})


def _break_empty_cycles(rows: _Rows, name: str) -> None:
    """Gaussian elimination: within a cycle, leave empty arcs only to later nodes."""
    links = [(n, t) for n, row in rows.items() for word, t in row if word is None and t != _END]
    work = 0
    for nodes in _cycles([*rows], links):
        while nodes:
            node = nodes.pop()
            if rows[node].pop((None, node), None) is not None:
                rows[node] = _normalised(rows[node])
            for other in nodes:
                if (None, node) in rows[other]:
                    _inline(rows, other, node)
                    work += len(rows[node])
            work += len(nodes)
            if work > _MAX_COPIES:
                raise AsrError(
                    f"{name}: a repeated part has too many optional pieces. "
                    "Write (a | b)* in place of ([a] [b])*."
                )


def _cycles(nodes: list[int], links: list[tuple[int, int]]) -> Iterable[list[int]]:
    """The strongly connected components, by Kosaraju's method. Each keeps the nodes' order."""
    onward, back = defaultdict(list), defaultdict(list)
    for source, target in links:
        onward[source].append(target)
        back[target].append(source)

    def finished(start: int, leads: dict[int, list[int]], seen: set[int]) -> Iterator[int]:
        path = [] if start in seen else [start]
        seen.add(start)
        while path:
            if not leads[path[-1]]:
                yield path.pop()
            elif (node := leads[path[-1]].pop()) not in seen:
                seen.add(node)
                path.append(node)

    visited, placed, cycles = set[int](), set[int](), defaultdict(list)
    order = [node for start in [*onward] for node in finished(start, onward, visited)]
    roots = {node: root for root in reversed(order) for node in finished(root, back, placed)}
    for node in filter(roots.__contains__, nodes):
        cycles[roots[node]].append(node)
    return cycles.values()


def _shortened(rows: _Rows) -> _Rows:
    """Remove the empty arcs that can go without any other arc being copied."""
    # A node whose only move is an empty arc is another name for that arc's target.
    aliases = {
        node: target
        for node, row in rows.items()
        if len(row) == 1
        for word, target in row
        if word is None and target != _END
    }
    for node in aliases:
        chain = [node]
        while chain[-1] in aliases:
            chain.append(aliases[chain[-1]])
        aliases.update(dict.fromkeys(chain[:-1], chain[-1]))
    rows = _reachable({node: _renamed(row, aliases) for node, row in rows.items()})

    entries = Counter([0, *(target for row in rows.values() for _, target in row)])
    absorbed = set()
    for node, row in rows.items():
        pending = [] if node in absorbed else list(row)
        while pending:
            word, target = move = pending.pop()
            if word is not None or target == _END or move not in row:
                continue
            if entries[target] == 1:
                absorbed.add(target)
            elif list(rows[target]) != [_STOP]:
                continue
            _inline(rows, node, target)
            pending += rows[target]
    return _reachable(rows)


def _merged(rows: _Rows) -> _Rows:
    """Merge nodes with the same future, by splitting one block of all until none differs."""
    sources = defaultdict(list)
    for node, row in rows.items():
        for _, target in row:
            sources[target].append(node)

    block = dict.fromkeys(rows, 0) | {_END: _END}
    sizes = [len(rows)]
    unsure = set(rows)
    while unsure:
        groups = defaultdict(list)
        for node in unsure:
            moves = Counter((word, block[t], round(p, 9)) for (word, t), p in rows[node].items())
            groups[block[node], frozenset(moves.items())].append(node)
        unsure = set()
        # The largest group comes last and keeps its block, so that few nodes are revisited.
        for (old, _), nodes in sorted(groups.items(), key=lambda item: len(item[1])):
            if len(nodes) < sizes[old]:
                sizes[old] -= len(nodes)
                block.update(dict.fromkeys(nodes, len(sizes)))
                sizes.append(len(nodes))
                unsure.update(source for node in nodes for source in sources[node])

    first: dict[int, int] = {}
    names = {node: first.setdefault(block[node], node) for node in rows}
    return {node: _renamed(rows[node], names) for node in first.values()}


def _reachable(rows: _Rows) -> _Rows:
    links = ((node, target) for node, row in rows.items() for _, target in row if target != _END)
    return {node: rows[node] for node in distances([0], links)}


def _inline(rows: _Rows, source: int, target: int) -> None:
    """Replace an empty arc by the moves of its target."""
    entry = rows[source].pop((None, target))
    for move, score in rows[target].items():
        log_add(rows[source], move, entry + score)


def _renamed(row: _Row, names: dict[int, int]) -> _Row:
    renamed: _Row = {}
    for (word, target), score in row.items():
        log_add(renamed, (word, names.get(target, target)), score)
    return renamed


def _normalised(row: _Row) -> _Row:
    total = log_sum(row.values())
    return {move: score - total for move, score in row.items()}
