"""From a graph of words to a graph of HMM states."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from asr.hmm.graph import BOUNDARY, NONE, LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.text.word_graph import WordGraph


class _Arc(NamedTuple):
    source: int
    target: int
    weight: float = 0.0
    transition: int = NONE
    hmm: int = NONE
    word: int = NONE


class _Copy(NamedTuple):
    """One or more HMMs in a row."""

    first_state: int
    first_hmm: int
    exits: list[tuple[int, int]]  # state and transition


def compile_graph(words: WordGraph, hmms: HmmSet) -> LabelledGraph:
    """Spell out every pronunciation, with an optional silence before and after each word.

    Words meet at junctions: states whose unit is NONE, which only a beam search can cross.
    The weights leave out the transitions, which `HmmSet.weighted` adds, so that a graph
    is compiled once however often they are re-estimated.
    """
    builder = _Builder(words, hmms)
    return _graph(builder.states, builder.arcs)


def compile_dense(words: WordGraph, hmms: HmmSet) -> LabelledGraph:
    """The same without junctions, as the recursions need. It may have far more arcs."""
    builder = _Builder(words, hmms)
    kept = [state for state, (unit, _) in enumerate(builder.states) if unit != NONE]
    number = {state: index for index, state in enumerate(kept)}
    onward = defaultdict(list)
    for arc in builder.arcs:
        onward[arc.source].append(arc)

    def crossings(arc: _Arc, weight: float) -> Iterator[tuple[_Arc, float]]:
        if arc.target in number:
            yield arc, weight + arc.weight
        else:
            for following in onward[arc.target]:
                yield from crossings(following, weight + arc.weight)

    arcs = [
        _Arc(number[state], number[last.target], weight, first.transition, last.hmm, last.word)
        for state in kept
        for first in onward[state]
        for last, weight in crossings(first, 0.0)
    ]
    return _graph([builder.states[state] for state in kept], arcs)


def compile_sentence(words: Sequence[str], hmms: HmmSet) -> LabelledGraph:
    return compile_dense(WordGraph.sentence(words), hmms)


def min_frames(graph: LabelledGraph) -> int:
    """The length of the shortest path through one graph without junctions."""
    onward = defaultdict(list)
    for source, target in zip(graph.source[0].tolist(), graph.target[0].tolist(), strict=True):
        onward[source].append(target)
    frames, frontier, seen = 0, set(onward[BOUNDARY]), set[int]()
    while BOUNDARY not in frontier:
        if not frontier:
            raise ValueError("The graph has no path.")
        seen |= frontier
        frames, frontier = frames + 1, {to for state in frontier for to in onward[state]} - seen
    return frames


def _graph(states: list[tuple[int, int]], arcs: list[_Arc]) -> LabelledGraph:
    columns = torch.from_numpy(np.array([*zip(*arcs, strict=True)]))[:, None]
    source, target, _, transition, hmm, word = columns.long()
    units, hmm_state = torch.from_numpy(np.array([*zip(*states, strict=True)]))[:, None]
    return LabelledGraph(
        units, source, target, columns[2].float(), hmm_state, transition, hmm, word
    )


class _Builder:
    def __init__(self, words: WordGraph, hmms: HmmSet) -> None:
        self.hmms = hmms
        self.states = [(0, 0)]  # each one's unit and HMM state; the boundary's are never read
        self.arcs: list[_Arc] = []
        # A node has two junctions, with its optional silence between them.
        arrival: dict[int, int] = defaultdict(self.junction)
        departure: dict[int, int] = defaultdict(self.junction)
        self.arcs.append(_Arc(BOUNDARY, arrival[0]))

        # Arcs with one word and target share their states, so a bigram has one copy of each word.
        copies: dict[tuple[str, int], list[_Copy]] = {}
        for source, target, word, weight in words.arcs:
            if word is None:
                self.arcs.append(_Arc(departure[source], departure[target], weight))
                continue
            if (word, target) not in copies:
                copies[word, target] = [self.word(names) for names in hmms.lexicon[word]]
                for copy in copies[word, target]:
                    self.leave(copy, arrival[target])
            for copy in copies[word, target]:
                self.enter(departure[source], copy, weight, hmms.word_index[word])
        self.arcs += [_Arc(departure[node], BOUNDARY, w) for node, w in words.finals.items()]

        pause = hmms.silence_probability
        for node, junction in arrival.items():
            if pause < 1:
                self.arcs.append(_Arc(junction, departure[node], math.log(1 - pause)))
            if pause > 0:
                self.enter(junction, silence := self.copy(SILENCE), math.log(pause))
                self.leave(silence, departure[node])

    def junction(self) -> int:
        self.states.append((NONE, NONE))
        return len(self.states) - 1

    def enter(self, junction: int, copy: _Copy, weight: float, word: int = NONE) -> None:
        self.arcs.append(_Arc(junction, copy.first_state, weight, NONE, copy.first_hmm, word))

    def leave(self, copy: _Copy, target: int, hmm: int = NONE) -> None:
        self.arcs += [_Arc(state, target, 0.0, way_out, hmm) for state, way_out in copy.exits]

    def copy(self, name: str, left: str = SILENCE, right: str = SILENCE) -> _Copy:
        hmm, first = self.hmms.hmm_index[name], len(self.states)
        self.states += zip(
            self.hmms.units_of(name, left, right), self.hmms.states_of(name), strict=True
        )
        exits = []
        for state, to, transition in self.hmms.moves[hmm]:
            if to == NONE:
                exits.append((first + state, transition))
            else:
                self.arcs.append(_Arc(first + state, first + to, 0.0, transition))
        return _Copy(first, hmm, exits)

    def word(self, names: Sequence[str]) -> _Copy:
        contexts = zip(names, [SILENCE, *names[:-1]], [*names[1:], SILENCE], strict=True)
        first = last = self.copy(*next(contexts))
        for context in contexts:
            following = self.copy(*context)
            self.leave(last, following.first_state, following.first_hmm)
            last = following
        if self.hmms.ending == "any":
            states = range(first.first_state, len(self.states))
            return first._replace(exits=[(state, NONE) for state in states])
        return first._replace(exits=last.exits)
