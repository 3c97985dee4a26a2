"""From a graph of words to a graph of HMM states."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from asr.hmm.graph import BOUNDARY, NONE, LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.text.word_graph import WordGraph


class _Exit(NamedTuple):
    state: int
    transition: int


class _Entry(NamedTuple):
    state: int
    hmm: int
    word: int = NONE
    weight: float = 0.0


def compile_graph(words: WordGraph, hmms: HmmSet) -> LabelledGraph:
    """Spell out every pronunciation, with an optional silence at each node of `words`.

    The weights leave out the transitions, which `HmmSet.weighted` adds, so that a graph
    is compiled once however often they are re-estimated.
    """
    builder = _Builder(hmms)
    exits: dict[int, list[_Exit]] = defaultdict(list, {0: [_Exit(BOUNDARY, NONE)]})
    entries: dict[int, list[_Entry]] = defaultdict(list)
    # Arcs with the same word and target share their states: a bigram has one copy of each word.
    copies: dict[tuple[str, int], list[_Entry]] = {}
    for source, target, word, weight in words.arcs:
        if (word, target) not in copies:
            copies[word, target] = []
            for pronunciation in hmms.lexicon[word]:
                entry, ends = builder.chain(pronunciation)
                if hmms.ending == "any":
                    ends = [
                        _Exit(state, NONE) for state in range(entry.state, len(builder.hmm_states))
                    ]
                copies[word, target].append(entry._replace(word=hmms.word_index[word]))
                exits[target] += ends
        entries[source] += [entry._replace(weight=weight) for entry in copies[word, target]]
    for node, weight in words.finals.items():
        entries[node].append(_Entry(BOUNDARY, NONE, weight=weight))

    pause = hmms.silence_probability
    for node, arriving in exits.items():
        if pause < 1:
            builder.connect(arriving, entries[node], math.log(1 - pause))
        if pause > 0:
            entry, ends = builder.chain([SILENCE])
            builder.connect(arriving, [entry], math.log(pause))
            builder.connect(ends, entries[node])
    return builder.graph()


def compile_sentence(words: Sequence[str], hmms: HmmSet) -> LabelledGraph:
    return compile_graph(WordGraph.sentence(words), hmms)


def min_frames(graph: LabelledGraph) -> int:
    """The length of the shortest path through one graph."""
    source, target = graph.source[0].numpy(), graph.target[0].numpy()
    reached = np.zeros(graph.units.shape[1], bool)
    reached[BOUNDARY] = True
    for frames in range(len(reached)):
        following = target[reached[source]]
        if (following == BOUNDARY).any():
            return frames
        reached[following] = True
    raise ValueError("The graph has no path.")


class _Builder:
    def __init__(self, hmms: HmmSet) -> None:
        self.hmms = hmms
        self.hmm_states = [0]  # the boundary's is never read
        self.arcs: list[tuple[int, int, int, int, int]] = []
        self.weights: list[float] = []

    def connect(self, exits: list[_Exit], entries: list[_Entry], weight: float = 0.0) -> None:
        for state, transition in exits:
            for entry in entries:
                self.arcs.append((state, entry.state, transition, entry.hmm, entry.word))
                self.weights.append(weight + entry.weight)

    def copy(self, name: str) -> tuple[_Entry, list[_Exit]]:
        hmm, first = self.hmms.hmm_index[name], len(self.hmm_states)
        self.hmm_states += self.hmms.states_of(name)
        exits = []
        for state, to, transition in self.hmms.moves[hmm]:
            if to == NONE:
                exits.append(_Exit(first + state, transition))
            else:
                self.arcs.append((first + state, first + to, transition, NONE, NONE))
                self.weights.append(0.0)
        return _Entry(first, hmm), exits

    def chain(self, names: Sequence[str]) -> tuple[_Entry, list[_Exit]]:
        first, exits = self.copy(names[0])
        for name in names[1:]:
            entry, later_exits = self.copy(name)
            self.connect(exits, [entry])
            exits = later_exits
        return first, exits

    def graph(self) -> LabelledGraph:
        source, target, transition, hmm, word = torch.from_numpy(np.array(self.arcs).T.copy())[
            :, None
        ]
        states, weight = torch.tensor([self.hmm_states]), torch.tensor([self.weights])
        return LabelledGraph(states, source, target, weight, states, transition, hmm, word)
