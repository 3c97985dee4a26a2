"""Which word sequences may be spoken, and how likely each is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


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

    @staticmethod
    def sentence(words: Sequence[str]) -> "WordGraph":
        arcs = [WordArc(node, node + 1, word) for node, word in enumerate(words)]
        return WordGraph(arcs, {len(words): 0.0})
