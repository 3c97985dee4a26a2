"""Sentences that contain all of a grammar's word pairs: a script for recording.

After Brown, McGee and Rabiner (1991), as Santos and Alcaim (2002) describe it. Their last
tie-breaks count sentences, which a loop makes endless; here chance breaks those ties.
"""

import heapq
import random
from collections import Counter, defaultdict

from asr.errors import AsrError
from asr.text.grammar.word_graph import WordGraph, distances
from asr.text.grammar.word_pairs import EDGE, steps_from

MAX_LINKS = 300_000
_MAX_DETOUR = 8  # words added on one side of a seed before heading straight for the edge
_START, _END = 0, 1


def covering_sentences(graph: WordGraph, seed: int = 0) -> list[list[str]]:
    """Cover every pair of adjacent words, every first word and every last word.

    The set is small but not minimal. Rare words come first, so a prefix is useful too.
    """
    return _Cover(graph, random.Random(seed)).sentences()


class _Cover:
    """Works on places: a place is a word together with the node that it leads to."""

    def __init__(self, graph: WordGraph, rng: random.Random) -> None:
        self.rng = rng
        self.words, self.links = _places(graph)
        self.after, self.before = defaultdict(list), defaultdict(list)
        for first, second in self.links:
            self.after[first].append(second)
            self.before[second].append(first)
        self.to_start = distances([_START], self.links)
        self.to_end = distances([_END], ((second, first) for first, second in self.links))
        self.pair_uses: Counter[tuple[str, str]] = Counter()
        self.word_uses: Counter[str] = Counter()

    def sentences(self) -> list[list[str]]:
        seeds = [(0, -self.to_start[a], self.rng.random(), a, b) for a, b in self.links]
        heapq.heapify(seeds)
        sentences = []
        while seeds:
            listed_uses, depth, chance, first, second = heapq.heappop(seeds)
            pair = self.words[first], self.words[second]
            if self.pair_uses[pair] or pair == (EDGE, EDGE):
                continue
            uses = sum(self.word_uses[word] for word in pair)
            if uses > listed_uses:  # uses only grow, so an entry can wait until now to be updated
                heapq.heappush(seeds, (uses, depth, chance, first, second))
                continue
            self.pair_uses[pair] += 1
            words = self._extend(first, backwards=True)[::-1] + self._extend(second, False)
            self.word_uses.update(words)
            sentences.append(words)
        return sentences

    def _extend(self, place: int, backwards: bool) -> list[str]:
        """List the words from `place` to one edge of the sentence."""
        neighbours = self.before if backwards else self.after
        distance = self.to_start if backwards else self.to_end
        words = []
        while distance[place]:
            word = self.words[place]
            words.append(word)
            options = []
            for other in neighbours[place]:
                pair = (self.words[other], word) if backwards else (word, self.words[other])
                uses = self.pair_uses[pair]
                # Only a new pair is worth a detour, which is why loops come to an end.
                if distance[other] < distance[place] or (not uses and len(words) < _MAX_DETOUR):
                    options.append((uses, self.rng.random(), other, pair))
            *_, place, pair = min(options)
            self.pair_uses[pair] += 1
        return words


def _places(graph: WordGraph) -> tuple[list[str], list[tuple[int, int]]]:
    """List the word of each place, and the pairs of places that can be adjacent."""
    places = [(EDGE, 0), (EDGE, -1)]
    places += sorted({(arc.word, arc.target) for arc in graph.useful_arcs if arc.word})
    numbers = {place: number for number, place in enumerate(places)}
    steps: dict[int, list[int]] = {-1: []}
    links = []
    for number, (_, node) in enumerate(places):
        if node not in steps:
            steps[node] = [numbers[step] for step in steps_from(graph, node)]
        links += [(number, following) for following in steps[node]]
        if len(links) > MAX_LINKS:
            raise AsrError(f"The grammar has over {MAX_LINKS:,} word pairs: too many to cover.")
    return [word for word, _ in places], links
