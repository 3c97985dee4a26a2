"""Which word sequences may be spoken, and how likely each is."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from asr.text.grammar.table import Rules

Key = TypeVar("Key")
NodeScores = dict[int, float]  # node: log probability of being there


class WordArc(NamedTuple):
    source: int
    target: int
    word: str | None  # None consumes no word; such arcs must form no cycle
    log_probability: float = 0.0


@dataclass(frozen=True)
class WordGraph:
    """A weighted automaton over words. Sentences start at node 0."""

    arcs: list[WordArc]
    finals: dict[int, float]  # node: log probability of ending there
    rules: "Rules | None" = field(default=None, compare=False, repr=False)  # give it meanings

    @staticmethod
    def sentence(words: Sequence[str]) -> "WordGraph":
        arcs = [WordArc(node, node + 1, word) for node, word in enumerate(words)]
        return WordGraph(arcs, {len(words): 0.0})

    @staticmethod
    def any_of(sentences: Iterable[Sequence[str]]) -> "WordGraph":
        arcs, nodes = list[WordArc](), itertools.count(2)
        for words in sentences:
            path = [0, *(next(nodes) for _ in words[1:]), 1]
            arcs += map(WordArc, path, path[1:], words)
        return WordGraph(arcs, {1: 0.0})

    @property
    def words(self) -> list[str]:
        """The vocabulary, sorted."""
        return sorted({arc.word for arc in self.arcs if arc.word is not None})

    def accepts(self, words: Sequence[str]) -> bool:
        return self.log_probability(words) > -math.inf

    def log_probability(self, words: Sequence[str]) -> float:
        """Sum over the paths that spell `words`; -inf if there is none."""
        scores = self.start()
        for word in words:
            scores = self.advance(scores, word)
        return self.end(scores)

    def sentences(self, max_words: int) -> Iterator[tuple[str, ...]]:
        """Yield each sentence of up to `max_words` words once, in alphabetical order."""
        pending: list[tuple[tuple[str, ...], NodeScores]] = [((), self.start())]
        while pending:
            words, scores = pending.pop()
            if self.end(scores) > -math.inf:
                yield words
            if len(words) < max_words:
                following = {word for node in scores for word in self.leaving[node] if word}
                for word in sorted(following, reverse=True):
                    pending.append(((*words, word), self.advance(scores, word)))

    def only_sentence(self) -> list[str] | None:
        """Its words, if there is exactly one."""
        words, nodes = list[str](), self.start()
        while following := {word for node in nodes for word in self.leaving[node] if word}:
            if len(following) > 1 or self.end(nodes) > -math.inf:
                return None
            words += following
            nodes = self.advance(nodes, words[-1])
        return words or None

    def start(self) -> NodeScores:
        """Where a sentence may be before its first word."""
        return self.follow_empty_arcs({0: 0.0})

    def advance(self, scores: NodeScores, word: str) -> NodeScores:
        """Where it may be one word later."""
        arrived: NodeScores = {}
        for node, score in scores.items():
            for arc in self.leaving[node].get(word, ()):
                log_add(arrived, arc.target, score + arc.log_probability)
        return self.follow_empty_arcs(arrived)

    def end(self, scores: NodeScores) -> float:
        """The log probability of stopping here."""
        return log_sum(score + self.finals.get(node, -math.inf) for node, score in scores.items())

    def follow_empty_arcs(self, scores: NodeScores) -> NodeScores:
        """Add the nodes reached with no word. Each is listed after all that lead to it."""
        scores, settled = dict(scores), {}
        pending = sorted((self._ranks.get(node, -1), node) for node in scores)
        while pending:
            _, node = heapq.heappop(pending)
            settled[node] = scores[node]
            for arc in self.leaving[node].get(None, ()):
                if arc.target not in scores:
                    heapq.heappush(pending, (self._ranks[arc.target], arc.target))
                log_add(scores, arc.target, scores[node] + arc.log_probability)
        return settled

    @cached_property
    def useful_arcs(self) -> list[WordArc]:
        """The arcs that some sentence takes."""
        arcs = [arc for arc in self.arcs if arc.log_probability > -math.inf]
        ends = [node for node, score in self.finals.items() if score > -math.inf]
        reached = distances([0], ((arc.source, arc.target) for arc in arcs))
        ending = distances(ends, ((arc.target, arc.source) for arc in arcs))
        return [arc for arc in arcs if arc.source in reached and arc.target in ending]

    @cached_property
    def leaving(self) -> dict[int, dict[str | None, list[WordArc]]]:
        """The useful arcs, by source and word."""
        index: dict[int, dict[str | None, list[WordArc]]] = defaultdict(dict)
        for arc in self.useful_arcs:
            index[arc.source].setdefault(arc.word, []).append(arc)
        return index

    @cached_property
    def _ranks(self) -> dict[int, int]:
        order: TopologicalSorter[int] = TopologicalSorter()
        for arc in self.useful_arcs:
            if arc.word is None:
                order.add(arc.target, arc.source)
        return {node: rank for rank, node in enumerate(order.static_order())}


def distances(starts: Iterable[int], links: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Count the fewest links to each node that can be reached, and list the nearest first."""
    neighbours = defaultdict(list)
    for source, target in links:
        neighbours[source].append(target)
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for node in queue:
        for neighbour in neighbours[node]:
            if neighbour not in found:
                found[neighbour] = found[node] + 1
                queue.append(neighbour)
    return found


def log_sum(scores: Iterable[float]) -> float:
    scores = list(scores)
    if len(scores) < 2 or (top := max(scores)) == -math.inf:
        return scores[0] if scores else -math.inf
    return top + math.log(sum(math.exp(score - top) for score in scores))


def log_add(scores: dict[Key, float], key: Key, score: float) -> None:
    """Add a probability to that of `key`, with both as logs."""
    scores[key] = log_sum([scores[key], score]) if key in scores else score
