"""Grammars that remember at most the last word."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from asr.errors import AsrError
from asr.text.grammar.word_graph import WordArc, WordGraph

EDGE = ""  # stands before the first word of a sentence and after the last


def word_loop(words: Iterable[str]) -> WordGraph:
    """One or more words in any order. After a word, each word and the end are equally likely."""
    vocabulary = sorted(set(words))
    if not vocabulary:
        raise AsrError("A word loop needs at least one word.")
    count = len(vocabulary)
    arcs = [WordArc(0, 1, word, -math.log(count)) for word in vocabulary]
    again = WordArc(1, 0, None, math.log(count / (count + 1)))
    return WordGraph([*arcs, again], {1: -math.log(count + 1)})


def word_pairs(sentences: Iterable[Sequence[str]]) -> WordGraph:
    """Allow a word to start, to end or to follow another if it does so in some sentence."""
    followers: dict[str, set[str]] = defaultdict(set)
    for words in sentences:
        for first, second in itertools.pairwise([EDGE, *words, EDGE]):
            followers[first].add(second)
    return _pair_graph(followers)


def word_pairs_of(graph: WordGraph) -> WordGraph:
    """The `word_pairs` of all of a graph's sentences."""
    followers: dict[str, set[str]] = defaultdict(set)
    arrivals = {(EDGE, 0)} | {(arc.word, arc.target) for arc in graph.useful_arcs if arc.word}
    for word, node in arrivals:
        followers[word].update(following for following, _ in steps_from(graph, node))
    return _pair_graph(followers)


def steps_from(graph: WordGraph, node: int) -> list[tuple[str, int]]:
    """Each word that can come next, with its target. The end of a sentence is (EDGE, -1)."""
    scores = graph.follow_empty_arcs({node: 0.0})
    steps = {
        (word, arc.target)
        for source in scores
        for word, arcs in graph.leaving[source].items()
        if word
        for arc in arcs
    }
    return sorted(steps | {(EDGE, -1)} if graph.end(scores) > -math.inf else steps)


def _pair_graph(followers: dict[str, set[str]]) -> WordGraph:
    if not followers.keys() - {EDGE}:
        raise AsrError("A word-pair grammar needs at least one sentence with a word in it.")
    nodes = {word: node for node, word in enumerate(sorted(followers))}  # EDGE sorts first
    arcs, finals = [], {}
    for word, node in nodes.items():
        score = -math.log(len(followers[word]))
        arcs += [WordArc(node, nodes[w], w, score) for w in sorted(followers[word] - {EDGE})]
        if EDGE in followers[word]:
            finals[node] = score
    return WordGraph(arcs, finals)
