"""Compile a table of rules to a word graph."""

import itertools
import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from asr.errors import AsrError
from asr.text.grammar.compaction import compact
from asr.text.grammar.determinising import determinised
from asr.text.grammar.table import HALF, NOTHING, SKIPPED, Entry, Table, fits
from asr.text.grammar.word_graph import WordArc, WordGraph

MAX_DEPTH = 500  # rules within rules
MAX_SIZE = 200_000  # words, references and brackets, once the rules are written out
MAX_ARCS = 2_000_000  # once the lists are written out too
_MAX_SKIPS = 4000  # words that skipping within sentences may add
_SKIP = math.log(0.01)
_LIST = " "  # starts the name by which a whole list passes for one word


def compiled(table: Table) -> WordGraph:
    """The union of the intents. Each list is one word until the rest has been made small."""
    expansion = _Expansion(table)
    for name, item in table.intents.items():
        expansion.add_intent(name, item)
    graph = WordGraph(expansion.arcs, {1: 0.0})
    if not any(arc.word for arc in graph.useful_arcs):
        empty = [name for name in table.wanted if not table.lists[name]]
        cause = f" These lists are empty: {', '.join(empty)}." * bool(empty)
        raise AsrError(f"{table.name}: the grammar allows no sentence with a word in it.{cause}")
    graph = compact(determinised(graph) if table.is_template else graph, table.name)
    if SKIPPED in table.lists:
        graph = _with_skipping(graph, table.lists[SKIPPED], expansion.lists)
    return _with_entries(graph, expansion.lists, table.name)


class _Part(NamedTuple):
    """An item that is still to be laid between two nodes."""

    item: int
    source: int
    target: int
    score: float  # the log probability of entering it
    within: tuple[int, ...]  # the references that lead to it, outermost first


class _Expansion:
    """Writes items out as arcs from node 0 to node 1. Empty arcs may still form cycles."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.arcs: list[WordArc] = []
        self.lists: dict[str, list[Entry]] = {}  # by the word that stands for each
        self._list_words: dict[Any, str] = {}
        self._nodes = itertools.count(2)
        self._entries: dict[tuple[int, int], int] = {}
        self._pending: list[_Part] = []
        self._size = 0

    def add_intent(self, name: str, item: int) -> None:
        self._pending.append(_Part(item, 0, 1, 0.0, ()))
        while self._pending:
            self._size += 1
            if self._size > MAX_SIZE:
                name, place = self.table.references.get(item, (name or "it", self.table.name))
                raise AsrError(
                    f"{place}: {name} expands to over {MAX_SIZE:,} items. "
                    "Use * or + in place of long runs of large rules."
                )
            self._lay(self._pending.pop())

    def _lay(self, part: _Part) -> None:
        item, source, target, score, within = part
        kind, *parts = self.table.items[item]
        while kind in ("tag", "write", "convert"):
            kind, *parts = self.table.items[item := parts[0]]
        if kind == "word":
            self.arcs.append(WordArc(source, target, parts[0], score))
        elif kind == "list":
            if self.lists[word := self._list_word(item)]:
                self.arcs.append(WordArc(source, target, word, score))
        elif kind == "choice":
            self.arcs += [
                WordArc(source, target, None, score + p) for own, p in parts if own == NOTHING
            ]
            branches = (_Part(own, source, target, score + p, within) for own, p in reversed(parts))
            self._pending += [branch for branch in branches if branch.item != NOTHING]
        elif kind == "repeat":
            # A loop needs nodes of its own: other alternatives share the source and the target.
            before, after = next(self._nodes), next(self._nodes)
            self.arcs += [
                WordArc(source, before, None, score),
                WordArc(after, before, None, HALF),
                WordArc(after, target, None, HALF),
            ]
            self._pending.append(_Part(parts[0], before, after, 0.0, within))
        elif item in self.table.references:
            self._check(item, target, within)
            entry = self._entry(parts[0], target, (*within, item))
            self.arcs.append(WordArc(source, entry, None, score))
        elif parts:
            for later in reversed(parts[1:]):
                target = self._entry(later, target, within, self.table.is_template)
            self._pending.append(_Part(parts[0], source, target, score, within))
        else:
            self.arcs.append(WordArc(source, target, None, score))

    def _entry(self, item: int, target: int, within: tuple[int, ...], shared: bool = True) -> int:
        """The node from which `item` leads to `target`. If `shared`, an earlier one will do."""
        if not shared or (item, target) not in self._entries:
            node = self._entries[item, target] = next(self._nodes)
            self._pending.append(_Part(item, node, target, 0.0, within))
        return self._entries[item, target]

    def _check(self, reference: int, target: int, within: tuple[int, ...]) -> None:
        items, references = self.table.items, self.table.references
        (name, place), body = references[reference], items[reference][1]
        bodies = [items[outer][1] for outer in within]
        # Right recursion comes back with the same target, and so closes a loop.
        if (body, target) not in self._entries and body in bodies:
            cycle = [references[own].name for own in (*within[bodies.index(body) :], reference)]
            raise AsrError(
                f"{place}: {name} has left or embedded recursion ({' -> '.join(cycle)}). "
                "A rule may refer to itself only as its last item; or use * or +."
            )
        if len(within) >= MAX_DEPTH:
            raise AsrError(f"{place}: {name} is nested over {MAX_DEPTH} rules deep.")

    def _list_word(self, item: int) -> str:
        """Lists that are said alike have the same."""
        if item not in self._list_words:
            _, name, needs, excludes = self.table.items[item]
            entries = [entry for entry in self.table.lists[name] if fits(entry, needs, excludes)]
            said = frozenset(entry[0] for entry in entries)
            word = self._list_words.setdefault(said, f"{_LIST}{item}")
            self._list_words[item], self.lists[word] = word, entries
        return self._list_words[item]


def _with_skipping(
    graph: WordGraph, entries: list[Entry], lists: dict[str, list[Entry]]
) -> WordGraph:
    """Skip words need a loop at every node, so a large graph takes only the first of them."""
    nodes = sorted({arc.source for arc in graph.arcs} - {0, *graph.finals})
    sizes = itertools.accumulate(len(nodes) * len(entry[0].split()) for entry in entries)
    lists[_LIST] = [own for own, size in zip(entries, sizes, strict=True) if size <= _MAX_SKIPS]
    loops = [WordArc(node, node, _LIST, _SKIP) for node in nodes if lists[_LIST]]
    return WordGraph([*graph.arcs, *loops], graph.finals)


def _with_entries(graph: WordGraph, lists: dict[str, list[Entry]], name: str) -> WordGraph:
    """A list is written out once for each node that it leads to."""
    arcs, uses = [], defaultdict(list)
    for arc in graph.arcs:
        if arc.word in lists:
            uses[arc.word, arc.target].append(arc)
        else:
            arcs.append(arc)
    parts = {word: _list_graph(lists[word], name) for word in dict.fromkeys(w for w, _ in uses)}
    if sum(len(parts[word].arcs) for word, _ in uses) > MAX_ARCS:
        raise AsrError(f"{name} has over {MAX_ARCS:,} words once its lists are written out.")
    fresh = itertools.count(1 + max(max(arc[:2]) for arc in graph.arcs))
    for (word, target), (first, *others) in uses.items():
        part, nodes = parts[word], defaultdict[int, int](fresh.__next__)
        nodes.update({node: target for node, score in part.finals.items() if score == 0})
        if others:
            arcs += [WordArc(arc.source, nodes[0], None, arc[3]) for arc in (first, *others)]
        else:
            nodes[0] = first.source
        entering = 0.0 if others else first.log_probability
        arcs += [
            WordArc(nodes[a], nodes[b], w, p if a else p + entering) for a, b, w, p in part.arcs
        ]
        arcs += [WordArc(nodes[n], target, None, p) for n, p in part.finals.items() if p]
    return WordGraph(arcs, graph.finals)


def _list_graph(entries: list[Entry], name: str) -> WordGraph:
    """Entries share their first words and their last. Each text is as likely as the next."""
    texts = {said: text for said, text, *_ in entries}
    forms = Counter(texts.values())
    children: dict[tuple[int, str], int] = {}
    mass, ends = defaultdict[int, float](float), {}
    for said, text in texts.items():
        node, share = 0, 1 / forms[text]
        for word in said.split(" "):
            node = children.setdefault((node, word), len(children) + 1)
            mass[node] += share
        ends[node] = math.log(share)
    arcs = [WordArc(a, b, word, math.log(mass[b])) for (a, word), b in children.items()]
    return compact(WordGraph(arcs, ends), name)
