"""The states of every pronunciation, as one network that all histories share.

Words that begin alike share their states, down to single tied states. A word is named just before
its last phone, so that the copies of that phone for each following one are shared too.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.search_lm import ranges
from asr.errors import AsrError
from asr.hmm.compiled import NONE
from asr.hmm.hmm_set import FIRST, LAST, SILENCE, HmmSet

START = 0

# Towards an emitting state, `label` is its unit. Where a word ends it is the word's entry.
ARC = np.dtype([("target", "u4"), ("label", "u4"), ("branch", "i4"), ("weight", "f4")])
# What only results need: the HMM that an arc enters, and whether it begins a word or a silence.
MARK = np.dtype([("hmm", "i2"), ("begins", "?"), ("names", "?")])

Weights = tuple[float, float, bool]  # the language's scale, the word penalty, and the look-ahead


class LexiconNetwork(NamedTuple):
    first: ndarray  # (2 * states + 1,): a state's arcs that end words, then those that emit
    arcs: ndarray  # (arcs,) of ARC
    finals: ndarray  # (states,) weights for ending the sentence
    branches: ndarray  # (branches, 2) the range of entries that a state can still lead to
    unigrams: ndarray  # (branches,) the best log probability in each, with no history
    marks: ndarray  # (arcs,) of MARK
    entries: ndarray  # (entries,) of ENTRY


class _Arcs(NamedTuple):
    source: ndarray
    target: ndarray
    transition: ndarray  # log probabilities of the HMMs
    language: ndarray  # and of silences, which the language's scale covers
    entry: ndarray
    hmm: ndarray
    begins: ndarray

    def at(self, rows: ndarray) -> "_Arcs":
        return _Arcs(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: Iterable[tuple[ndarray, ...]]) -> "_Arcs":
        return _Arcs(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def keys(self) -> ndarray:
        """Their places in `LexiconNetwork.first`."""
        return 2 * self.source + (self.entry == NONE)

    def then(self, onward: "_Arcs") -> "_Arcs":
        """Each, across the junction that it leads to, along every arc that leaves that."""
        onward = onward.at(onward.source.argsort(kind="stable"))
        first = onward.source.searchsorted(np.arange(self.target.max(initial=0) + 2))
        rows, following = ranges(first, self.target)
        after = onward.at(following)
        return after._replace(
            source=self.source[rows],
            transition=self.transition[rows],
            language=self.language[rows] + after.language,
            begins=self.begins[rows] | after.begins,
        )

    def weighted(
        self, units: ndarray, branch: ndarray, weights: Weights
    ) -> tuple[ndarray, ndarray]:
        """Of ARC and of MARK, given the (states,) units and branches."""
        (lm_scale, word_penalty, look_ahead), names = weights, self.entry != NONE
        arcs, marks = np.empty(len(names), ARC), np.empty(len(names), MARK)
        arcs["target"], arcs["label"] = self.target, np.where(names, self.entry, units[self.target])
        arcs["branch"] = branch[self.target] if look_ahead else NONE
        arcs["weight"] = self.transition + lm_scale * self.language - word_penalty * names
        marks["hmm"], marks["begins"], marks["names"] = self.hmm, self.begins, names
        return arcs, marks


class _Phones(NamedTuple):
    """HMMs in context between junctions. Those of one `family` may share their first states."""

    source: ndarray
    target: ndarray
    family: ndarray
    hmm: ndarray
    left: ndarray
    right: ndarray
    position: ndarray
    low: ndarray
    high: ndarray


class Layout:
    """A network before its weights are chosen. With `tree` off, words share no beginnings.

    Args:
        phones: (entries, longest) as in `SearchLm`, and their (entries,) of ENTRY.
    """

    def __init__(self, phones: ndarray, entries: ndarray, hmms: HmmSet, tree: bool = True) -> None:
        if hmms.ending != "last":
            raise AsrError("Searching a lexicon needs words that end in their last state.")
        self.hmms, self.entries, self.size = hmms, entries, 0
        self._weighted: tuple[Weights, LexiconNetwork] | None = None
        self._arcs: list[tuple[ndarray, ...]] = []
        self._phones: list[tuple[ndarray, ...]] = []
        silence, names = hmms.hmm_index[SILENCE], np.arange(len(hmms.names))
        self._contexts = names if hmms.cross_word else np.array([silence])
        self._side = names * hmms.cross_word  # of each HMM, among the contexts
        _, self._end = self._states(2)
        shape = 2, len(self._contexts), len(self._contexts)  # by the phones before and after
        self._arrival, self._departure = self._states(math.prod(shape)).reshape(shape)
        self._add_words(phones.astype(np.int64), tree)
        self._add_silence(silence)

        junctions = self.size
        labels = [np.full((3, junctions), NONE), *self._add_phone_states(), self._add_pauses()]
        self.units, low, high = np.concatenate(labels, 1)
        # Where words meet is kept apart, so that another layout's words can meet these.
        is_departure = np.isin(np.arange(self.size), self._departure)
        arcs = self._without_junctions(junctions, is_departure)
        leaves, arrives = is_departure[arcs.source], is_departure[arcs.target]
        self._arriving, leaving = arcs.at(arrives), arcs.at(leaves)
        leaving.begins[:] = True
        self._leaving = leaving.at(leaving.target != self._end)
        arcs = _Arcs.joined([arcs.at(~leaves & ~arrives), self._arriving.then(leaving)])
        self.ends, arcs = arcs.at(arcs.target == self._end), arcs.at(arcs.target != self._end)
        self.arcs = arcs.at(arcs.keys.argsort(kind="stable"))
        self.first = _first(arcs.keys, self.size)

        spans, self.branch = np.unique(np.where(low < high, low << 32 | high, 0), False, True)
        self.branch -= 1  # the empty span sorts first, and becomes NONE
        self.branches = np.stack([spans[1:] >> 32, spans[1:] & 0xFFFFFFFF], 1).astype(np.int32)
        logs = np.pad(entries["log_probability"], (0, 1))
        self.unigrams = np.maximum.reduceat(logs, self.branches.ravel())[::2].copy()

    def weighted(self, weights: Weights) -> LexiconNetwork:
        if (last := self._weighted) is None or last[0] != weights:
            arcs, marks = self.arcs.weighted(self.units, self.branch, weights)
            rest = self._finals(weights), self.branches, self.unigrams, marks, self.entries
            self._weighted = last = weights, LexiconNetwork(self.first, arcs, *rest)
        return last[1]

    def beside(self, other: "Layout", weights: Weights) -> LexiconNetwork:
        """With the other's words too, whose entries follow these. It costs little but a copy."""
        own, states, entries = self.weighted(weights), self.size, len(self.entries)

        def moved(arcs: _Arcs, source: int, target: int) -> _Arcs:
            entry = arcs.entry + entries * (arcs.entry != NONE)
            ends = {"source": arcs.source + source, "target": arcs.target + target}
            return arcs._replace(entry=entry, **ends)

        there = self._arriving.then(moved(other._leaving, 0, states))
        back = moved(other._arriving, states, 0).then(self._leaving)
        added = _Arcs.joined([there, back, moved(other.arcs, states, states)])
        added = added.at(added.keys.argsort(kind="stable"))
        branch = np.r_[self.branch, other.branch + len(self.branches) * (other.branch != NONE)]
        arcs, marks = added.weighted(np.r_[self.units, other.units], branch, weights)
        first = np.pad(own.first, (0, 2 * other.size), "edge")
        places = first[added.keys + 1].astype(np.int64)
        return LexiconNetwork(
            first + _first(added.keys, states + other.size),
            _inserted(own.arcs, places, arcs),
            np.r_[own.finals, other._finals(weights)],
            np.r_[own.branches, other.branches + entries],
            np.r_[own.unigrams, other.unigrams],
            _inserted(own.marks, places, marks),
            np.concatenate([own.entries, other.entries]),
        )

    def _finals(self, weights: Weights) -> ndarray:
        finals = np.full(self.size, -math.inf, np.float32)
        endings = self.ends.transition + weights[0] * self.ends.language
        np.maximum.at(finals, self.ends.source, endings.astype(np.float32))
        return finals

    def _states(self, count: int) -> ndarray:
        self.size += count
        return np.arange(self.size - count, self.size)

    def _link(
        self,
        source: ndarray | int,
        target: ndarray | int,
        transition: ndarray | float = 0.0,
        language: float = 0.0,
        entry: ndarray | int = NONE,
        hmm: ndarray | int = NONE,
        begins: bool = False,
    ) -> None:
        weights = np.asarray(transition, np.float32), np.float32(language)
        self._arcs.append(_columns(source, target, *weights, entry, np.int16(hmm), begins))

    def _add_words(self, phones: ndarray, tree: bool) -> None:
        lengths = (phones != NONE).sum(1)
        common = np.r_[0, (phones[1:] == phones[:-1]).cumprod(1).sum(1)] * tree
        lefts = self._contexts[:, None]
        node = np.full(len(phones), NONE)  # the junction that each entry has reached
        for depth in range(phones.shape[1] - 1):
            rows = np.flatnonzero(lengths > depth + 1)
            is_new = common[rows] < depth + 2
            low, group = rows[is_new], is_new.cumsum() - 1
            hmm, right, target = *phones[low, depth : depth + 2].T, self._states(len(low))
            source, left = node[low], phones[low, depth - 1]
            if depth == 0:
                source, left = self._departure[:, self._side[hmm]], lefts
            family = source * (len(self._side) if tree else len(phones)) + (hmm if tree else low)
            context = hmm, left, right, FIRST * (depth == 0)
            span = low, low + np.bincount(group)
            self._phones.append(_columns(source, target, family, *context, *span))
            node[rows] = target[group]

        short, long = np.flatnonzero(lengths == 1), np.flatnonzero(lengths > 1)
        last = phones[np.arange(len(phones)), lengths - 1]
        departures = self._departure[:, self._side[last[short]]]
        self._add_last_phones(departures, short, last[short], lefts, FIRST + LAST)
        self._add_last_phones(node[long], long, last[long], phones[long, lengths[long] - 2], LAST)

    def _add_last_phones(
        self, source: ndarray, entry: ndarray, hmm: ndarray, left: ndarray, position: int
    ) -> None:
        source, entry, hmm, left = _columns(source, entry, hmm, left)
        pairs, pair = np.unique(hmm * len(self._side) + left, return_inverse=True)
        junction = self._states(len(pairs))[:, None]
        self._link(source, junction[pair, 0], entry=entry)
        hmm, left = np.divmod(pairs[:, None], len(self._side))
        target, context = self._arrival[self._side[hmm[:, 0]]], (left, self._contexts, position)
        self._phones.append(_columns(junction, target, -junction, hmm, *context, 0, 0))

    def _add_silence(self, silence: int) -> None:
        chance, side = self.hmms.silence_probability, self._side[silence]
        if self.hmms.blank is None:
            self._link(START, self._arrival[side])
        else:  # CTC needs no delimiter at the ends, so the first word may also follow a pause
            self._link(START, self._departure[side])
            self._link(self._arrival[:, side], self._end)
        self._link(self._departure[:, side], self._end)
        if (neither := 1 - chance - self.hmms.pause_probability) > 0:
            self._link(self._arrival, self._departure, language=math.log(neither))
        if chance > 0:
            before, after = self._states(2)
            self._link(self._arrival[:, side], before, language=math.log(chance), begins=True)
            self._link(after, self._departure[side])
            self._phones.append(_columns(before, after, -before, *[silence] * 3, 0, 0, 0))

    def _add_pauses(self) -> ndarray:
        chance, (state, stay, leave) = self.hmms.pause_probability, self.hmms.pause
        sources = self._arrival.ravel()
        if self.hmms.blank is not None:
            sources, chance = np.array([START]), 1.0
        states = self._states(len(sources) if chance else 0)
        if chance:
            table = np.r_[self.hmms.log_transitions.ravel(), 0]
            silence = self.hmms.hmm_index[SILENCE]
            self._link(sources, states, language=math.log(chance), hmm=silence, begins=True)
            self._link(states, states, table[stay])
            self._link(states, self._departure.ravel(), table[leave])
        unit = self.hmms.units_in_context[state, 0, 0, 0]
        return np.array([[unit], [0], [0]]).repeat(len(states), 1)

    def _add_phone_states(self) -> list[ndarray]:
        """Spell out the phones, and return (3, new states) units and ranges of entries."""
        phones = _Phones(*map(np.concatenate, zip(*self._phones, strict=True)))
        hmms, table = self.hmms, self.hmms.log_transitions
        first, sizes = np.array(hmms.first_state)[phones.hmm], np.array(hmms.sizes)[phones.hmm]
        states, labels = np.full((max(hmms.sizes), len(sizes)), NONE), []
        for place in range(len(states)):
            rows = np.flatnonzero(sizes > place)
            context = phones.left[rows], phones.right[rows], phones.position[rows]
            units = hmms.units_in_context[first[rows] + place, *context]
            parents = states[place - 1, rows] if place else phones.family[rows]
            keys, state = np.unique(parents * hmms.num_units + units, return_inverse=True)
            states[place, rows] = self._states(len(keys))[state]
            low, high = np.full(len(keys), 2**31), np.zeros(len(keys), np.int64)
            np.minimum.at(low, state, phones.low[rows])
            np.maximum.at(high, state, phones.high[rows])
            labels.append(np.stack([keys % hmms.num_units, low, high]))

        def link(
            source: ndarray, target: ndarray, weight: ndarray, hmm: ndarray | None = None
        ) -> None:
            rows = np.unique(source * self.size + target, return_index=True)[1]
            self._link(
                source[rows], target[rows], weight[rows], hmm=NONE if hmm is None else hmm[rows]
            )

        link(phones.source, states[0], np.zeros(len(sizes)), phones.hmm)
        for place, to in sorted({move[:2] for moves in hmms.moves for move in moves}):
            rows = np.flatnonzero(sizes > place)
            rows = rows[table[first[rows] + place, to] > -math.inf]
            target = phones.target[rows] if to == NONE else states[to, rows]
            link(states[place, rows], target, table[first[rows] + place, to])
        return labels

    def _without_junctions(self, junctions: int, is_spared: ndarray) -> _Arcs:
        """Carry each arc on to an emitting or spared state, to a word's end or the sentence's."""
        arcs = _Arcs.joined(self._arcs)
        self._arcs, self._phones = [], []
        is_kept = is_spared | (np.arange(self.size) >= junctions)
        is_kept[[START, self._end]] = is_kept[arcs.target[arcs.entry != NONE]] = True
        done, onward, arcs = [], arcs.at(~is_kept[arcs.source]), arcs.at(is_kept[arcs.source])
        while len(arcs.source):
            done.append(arcs.at(is_kept[arcs.target]))
            arcs = arcs.at(~is_kept[arcs.target]).then(onward)
        return _Arcs.joined(done)


def _first(keys: ndarray, states: int) -> ndarray:
    return np.bincount(keys + 1, minlength=2 * states + 1).cumsum().astype(np.uint32)


def _inserted(rows: ndarray, places: ndarray, more: ndarray) -> ndarray:
    """As plain bytes, which NumPy copies many times faster than fields."""
    plain = f"V{rows.itemsize}"
    return np.insert(rows.view(plain), places, more.view(plain)).view(rows.dtype)


def _columns(*values: ndarray | np.generic | int) -> tuple[ndarray, ...]:
    return tuple(column.ravel() for column in np.broadcast_arrays(*values))
