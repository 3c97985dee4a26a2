"""From a graph of words to a graph of HMM states."""

import gc
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, pairwise, product, repeat
from typing import NamedTuple

import numpy as np

from asr.hmm.compiled import BOUNDARY, NONE, Compiled
from asr.hmm.hmm_set import FIRST, LAST, POSITIONS, SILENCE, HmmSet
from asr.text.grammar.word_graph import WordGraph, distances

_Sides = dict[int, dict[str, None]]  # sets in a fixed order, so that graphs are reproducible


class _State(NamedTuple):
    unit: int
    hmm_state: int
    context: int


class _Arc(NamedTuple):
    source: int
    target: int
    weight: float = 0.0
    transition: int = NONE
    hmm: int = NONE
    word: int = NONE


class _Copy(NamedTuple):
    first_state: int
    hmm: int
    exits: list[tuple[int, int]]  # state and transition


@contextmanager
def _without_collection() -> Iterator[None]:
    """So many new tuples would make Python search all its objects for cycles, again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def compile_graph(words: WordGraph, hmms: HmmSet) -> Compiled:
    """Spell out every pronunciation, with an optional silence before and after each word.

    Words meet at junctions: states whose unit is NONE, which only a beam search can cross.
    The weights leave out the transitions, which `HmmSet.weighted` adds, so that a graph
    is compiled once however often they are re-estimated.
    """
    builder = _Builder(words, hmms, merge=hmms.tying is not None)
    return _graph(builder.states, builder.arcs)


def compile_dense(words: WordGraph, hmms: HmmSet) -> Compiled:
    """The same without junctions, as the recursions need. It may have far more arcs."""
    builder = _Builder(words, hmms, merge=False)  # so that each state keeps its own context
    kept = [index for index, state in enumerate(builder.states) if state.unit != NONE]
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


def compile_lenient(
    words: Sequence[str], hmms: HmmSet, other: int, detour: float, omission: float
) -> Compiled:
    """A sentence in which other sound may lie between words, and words may be left out.

    An arc's `word` is its place in the sentence.

    Args:
        other: the unit of other sound.
        detour: the cost of leaving the sentence, for other sound, a later word or the end.
        omission: the further cost of each word that is left out before another.
    """
    builder = _Lenient(words, hmms, other, detour, omission)
    return _graph(builder.states, builder.arcs)


def min_frames(words: Sequence[str], hmms: HmmSet) -> int:
    """The fewest in which a sentence can be said."""
    graph = compile_dense(WordGraph.sentence(words), hmms)
    links = list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    frames = distances((target for source, target in links if source == BOUNDARY), links)
    if BOUNDARY not in frames:
        raise ValueError("The graph has no path.")
    return frames[BOUNDARY]


def _graph(states: list[_State], arcs: list[_Arc]) -> Compiled:
    def table(rows: Sequence[tuple[float, ...]], width: int) -> np.ndarray:
        values = np.fromiter(chain.from_iterable(rows), float, width * len(rows))
        return values.reshape(-1, width).T.copy()

    columns = table(arcs, len(_Arc._fields))
    source, target, transition, hmm, word = columns[[0, 1, 3, 4, 5]].astype(np.int64)
    units, hmm_state, context = table(states, len(_State._fields)).astype(np.int64)
    weight = columns[2].astype(np.float32)
    return Compiled(units, source, target, weight, hmm_state, context, transition, hmm, word)


class _Builder:
    """A node has junctions for arriving and for departing, with its optional silence between.

    There is a pair for each phone that may come before it and each that may come after.
    """

    def __init__(self, words: WordGraph, hmms: HmmSet, merge: bool) -> None:
        self.hmms, self.merge, self.units_of = hmms, merge, cache(hmms.units_of)
        self.states = [_State(0, 0, 0)]  # the boundary's labels are never read
        self.arcs: list[_Arc] = []
        self.arrival: dict[tuple[int, str, str], int] = defaultdict(self.junction)
        self.departure: dict[tuple[int, str, str], int] = defaultdict(self.junction)
        self.lefts, self.rights = _neighbours(words, hmms)
        if hmms.blank is None:
            self.arcs += [_Arc(BOUNDARY, self.arrival[0, SILENCE, r]) for r in self.rights[0]]
        else:
            self.undelimited_ends(words)

        # Arcs with one word and target share their states, so a bigram has one copy of each word.
        sources = defaultdict(list)
        for source, target, word, weight in words.arcs:
            if word is not None:
                sources[word, target].append((source, weight))
                continue
            for context in product(self.lefts[source], self.rights[target]):
                ends = self.departure[source, *context], self.departure[target, *context]
                self.arcs.append(_Arc(*ends, weight))
        for (word, target), entries in sources.items():
            for names in hmms.lexicon[word]:
                self.word(hmms.word_index[word], names, entries, target)
        for node, weight in words.finals.items():
            for left in self.lefts[node]:
                self.arcs.append(_Arc(self.departure[node, left, SILENCE], BOUNDARY, weight))
        self.silences()

    def undelimited_ends(self, words: WordGraph) -> None:
        """CTC needs no delimiter before the first word or after the last, but only blanks."""
        start, first = self.junction(), self.departure[0, SILENCE, SILENCE]
        self.arcs += [_Arc(BOUNDARY, start), _Arc(start, first)]
        self.enter(start, blanks := self.pause(), 0.0)
        self.leave(blanks, first)
        for node in dict.fromkeys(arc.target for arc in words.arcs if arc.word is not None):
            if (weight := words.end(words.follow_empty_arcs({node: 0.0}))) > -math.inf:
                self.arcs.append(_Arc(self.arrival[node, SILENCE, SILENCE], BOUNDARY, weight))

    def junction(self) -> int:
        self.states.append(_State(NONE, NONE, NONE))
        return len(self.states) - 1

    def enter(self, junction: int, copy: _Copy, weight: float, word: int = NONE) -> None:
        self.arcs.append(_Arc(junction, copy.first_state, weight, NONE, copy.hmm, word))

    def leave(self, copy: _Copy, target: int, hmm: int = NONE) -> None:
        self.arcs += [_Arc(state, target, 0.0, way_out, hmm) for state, way_out in copy.exits]

    def silences(self) -> None:
        silence, pause = self.hmms.silence_probability, self.hmms.pause_probability
        copies: dict[int, _Copy] = {}
        for (node, left, right), junction in self.arrival.items():
            onward = self.departure[node, left, right]
            if silence + pause < 1:
                self.arcs.append(_Arc(junction, onward, math.log(1 - silence - pause)))
            if pause > 0:
                self.enter(junction, short := self.pause(), math.log(pause))
                self.leave(short, onward)
            if silence > 0 and right == SILENCE:
                if node not in copies:
                    copies[node] = self.copy(SILENCE)
                    for following in self.rights[node]:
                        self.leave(copies[node], self.departure[node, SILENCE, following])
                self.enter(junction, copies[node], math.log(silence))

    def pause(self) -> _Copy:
        (hmm_state, stay, way_out), state = self.hmms.pause, len(self.states)
        self.states.append(_State(self.hmms.units_in_context[hmm_state, 0, 0, 0], hmm_state, 0))
        self.arcs.append(_Arc(state, state, 0.0, stay))
        return _Copy(state, self.hmms.hmm_index[SILENCE], [(state, way_out)])

    def copy(
        self, name: str, left: str = SILENCE, right: str = SILENCE, position: int = 0
    ) -> _Copy:
        index, first = self.hmms.hmm_index, len(self.states)
        context = (index[left] * len(index) + index[right]) * POSITIONS + position
        units = self.units_of(name, left, right, position)
        self.states += map(_State, units, self.hmms.states_of(name), repeat(context))
        exits = []
        for state, to, transition in self.hmms.moves[index[name]]:
            if to == NONE:
                exits.append((first + state, transition))
            else:
                self.arcs.append(_Arc(first + state, first + to, 0.0, transition))
        return _Copy(first, index[name], exits)

    def copies(
        self, name: str, lefts: Iterable[str], rights: Iterable[str], position: int
    ) -> dict[tuple[str, str], _Copy]:
        """A copy for each context. With `merge`, those that differ on one side may share it."""
        made: dict[object, _Copy] = {}
        found = {}
        for context in product(lefts, rights):
            key: object = context
            if self.merge:
                units = self.units_of(name, *context, position)
                key = (*units, context[0] if position == FIRST + LAST else None)
            if key not in made:
                made[key] = self.copy(name, *context, position)
            found[context] = made[key]
        return found

    def word(
        self, word: int, names: Sequence[str], entries: list[tuple[int, float]], target: int
    ) -> None:
        lefts = dict.fromkeys(left for source, _ in entries for left in self.lefts[source])
        sides = [lefts, *([name] for name in names), self.rights[target]]
        start, columns = len(self.states), []
        for place, name in enumerate(names):
            position = FIRST * (place == 0) + LAST * (place == len(names) - 1)
            columns.append(self.copies(name, sides[place], sides[place + 2], position))
        for before, after in pairwise(columns):
            for copy, following in product(_distinct(before.values()), _distinct(after.values())):
                self.leave(copy, following.first_state, following.hmm)

        anywhere = [(state, NONE) for state in range(start, len(self.states))]
        first, last = (_as_context(name, self.hmms) for name in (names[0], names[-1]))
        ends = {(right, c.first_state): c for (_, right), c in columns[-1].items()}
        for (right, _), copy in ends.items():
            copy = copy._replace(exits=anywhere) if self.hmms.ending == "any" else copy
            self.leave(copy, self.arrival[target, last, right])
        for source, weight in entries:
            for left in self.lefts[source]:
                for copy in _distinct(columns[0][left, right] for right in sides[2]):
                    self.enter(self.departure[source, left, first], copy, weight, word)


class _Lenient(_Builder):
    def __init__(
        self, words: Sequence[str], hmms: HmmSet, other: int, detour: float, omission: float
    ) -> None:
        self.other, self.detour, self.omission, self.count = other, detour, omission, len(words)
        super().__init__(WordGraph.sentence(words), hmms, merge=hmms.tying is not None)

    def word(
        self, word: int, names: Sequence[str], entries: list[tuple[int, float]], target: int
    ) -> None:
        super().word(target - 1, names, entries, target)

    def silences(self) -> None:
        """Each node also gets a state for other sound, and a hub from which the words go on."""
        hubs = [self.junction() for _ in range(self.count + 1)]
        onward = self.arrival if self.hmms.blank is None else self.departure
        for node, hub in enumerate(hubs):
            other = _Copy(len(self.states), self.hmms.hmm_index[SILENCE], [])
            self.states.append(_State(self.other, 0, 0))
            self.arcs += [_Arc(other.first_state, to) for to in (other.first_state, hub, BOUNDARY)]
            self.arcs += [_Arc(hub, onward[node, SILENCE, right]) for right in self.rights[node]]
            exits = [self.departure[node, left, SILENCE] for left in self.lefts[node]]
            for junction in exits:
                self.enter(junction, other, -self.detour)
            for later in hubs[node + 1 : node + 2]:
                self.arcs += [_Arc(way, later, -self.detour - self.omission) for way in exits]
                self.arcs.append(_Arc(hub, later, -self.omission))
        super().silences()


def _distinct(copies: Iterable[_Copy]) -> Iterable[_Copy]:
    return {copy.first_state: copy for copy in copies}.values()


def _as_context(name: str, hmms: HmmSet) -> str:
    return name if hmms.cross_word else SILENCE


def _neighbours(words: WordGraph, hmms: HmmSet) -> tuple[_Sides, _Sides]:
    """The phones that may come just before each node, and just after it."""
    lefts: _Sides = defaultdict(lambda: {SILENCE: None})
    rights: _Sides = defaultdict(lambda: {SILENCE: None})
    if not hmms.cross_word:
        return lefts, rights
    for source, target, word, _ in words.arcs:
        for names in [] if word is None else hmms.lexicon[word]:
            lefts[target][names[-1]] = rights[source][names[0]] = None
    empty, growing = [arc for arc in words.arcs if arc.word is None], True
    while growing:
        growing = False
        for source, target, *_ in empty:
            for sides, known, other in ((lefts, source, target), (rights, target, source)):
                growing |= not sides[known].keys() <= sides[other].keys()
                sides[other] |= sides[known]
    return lefts, rights
