"""The states of every pronunciation, as one network that all histories share.

Words that begin alike share their states, down to single tied states. A word is named just before
its last phone, so that the copies of that phone for each following one are shared too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.decoding.dictation.search_lm import SearchLm, ranges
from asr.errors import AsrError
from asr.hmm.graph import NONE
from asr.hmm.hmm_set import FIRST, LAST, SILENCE, HmmSet

START = 0

# Towards an emitting state, `label` is its unit. Where a word ends it is the word's entry.
ARC = np.dtype([("target", "u4"), ("label", "u4"), ("branch", "i4"), ("weight", "f4")])


class LexiconNetwork(NamedTuple):
    first: ndarray  # (2 * states + 1,): a state's arcs that end words, then those that emit
    arcs: ndarray  # (arcs,) of ARC
    finals: ndarray  # (states,) weights for ending the sentence
    branches: ndarray  # (branches, 2) the range of entries that a state can still lead to
    unigrams: ndarray  # (branches,) the best log probability in each, with no history


class _Arcs(NamedTuple):
    source: ndarray
    target: ndarray
    transition: ndarray  # log probabilities of the HMMs
    language: ndarray  # and of silences, which the language's scale covers
    entry: ndarray

    def at(self, rows: ndarray) -> "_Arcs":
        return _Arcs(*(column[rows] for column in self))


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
    """A network before its weights are chosen. With `tree` off, words share no beginnings."""

    def __init__(self, lm: SearchLm, hmms: HmmSet, tree: bool = True) -> None:
        if hmms.ending != "last":
            raise AsrError("Searching a lexicon needs words that end in their last state.")
        self.hmms, self.size = hmms, 0
        self._arcs: list[tuple[ndarray, ...]] = []
        self._phones: list[tuple[ndarray, ...]] = []
        silence, names = hmms.hmm_index[SILENCE], np.arange(len(hmms.names))
        self._contexts = names if hmms.cross_word else np.array([silence])
        self._side = names * hmms.cross_word  # of each HMM, among the contexts
        _, self._end = self._states(2)
        shape = 2, len(self._contexts), len(self._contexts)  # by the phones before and after
        self._arrival, self._departure = self._states(math.prod(shape)).reshape(shape)
        self._add_words(lm.phones.cpu().numpy().astype(np.int64), tree)
        self._add_silence(silence)

        junctions = self.size
        labels = [np.full((3, junctions), NONE), *self._add_phone_states(), self._add_pauses()]
        self.units, low, high = np.concatenate(labels, 1)
        arcs = self._without_junctions(junctions)
        self.ends, arcs = arcs.at(arcs.target == self._end), arcs.at(arcs.target != self._end)
        keys = 2 * arcs.source + (arcs.entry == NONE)
        self.arcs = arcs.at(keys.argsort(kind="stable"))
        self.first = np.bincount(keys + 1, minlength=2 * self.size + 1).cumsum().astype(np.uint32)

        spans, self.branch = np.unique(np.where(low < high, low << 32 | high, 0), False, True)
        self.branch -= 1  # the empty span sorts first, and becomes NONE
        self.branches = np.stack([spans[1:] >> 32, spans[1:] & 0xFFFFFFFF], 1).astype(np.int32)
        unigrams = lm.histories.log_probabilities[: len(lm.phones)]
        self.unigrams = np.maximum.reduceat(np.r_[unigrams, unigrams[:1]], self.branches.ravel())

    def weighted(self, lm_scale: float, word_penalty: float, look_ahead: bool) -> LexiconNetwork:
        _, target, transition, language, entry = self.arcs
        arcs = np.empty(len(target), ARC)
        arcs["target"], arcs["label"] = target, np.where(entry == NONE, self.units[target], entry)
        arcs["branch"] = self.branch[target] if look_ahead else NONE
        arcs["weight"] = transition + lm_scale * language - word_penalty * (entry != NONE)
        finals = np.full(self.size, -math.inf, np.float32)
        endings = self.ends.transition + lm_scale * self.ends.language
        np.maximum.at(finals, self.ends.source, endings.astype(np.float32))
        return LexiconNetwork(self.first, arcs, finals, self.branches, self.unigrams[::2].copy())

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
    ) -> None:
        weights = np.asarray(transition, np.float32), np.float32(language)
        self._arcs.append(_columns(source, target, *weights, entry))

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
            self._link(self._arrival[:, side], before, language=math.log(chance))
            self._link(after, self._departure[side])
            self._phones.append(_columns(before, after, -before, *[silence] * 3, 0, 0, 0))

    def _add_pauses(self) -> ndarray:
        chance, (state, stay, leave) = self.hmms.pause_probability, self.hmms.pause
        sources = self._arrival.ravel()
        if self.hmms.blank is not None:
            sources, chance = np.array([START]), 1.0
        states = self._states(len(sources) if chance else 0)
        if chance:
            table = np.r_[self.hmms.log_transitions.cpu().numpy().ravel(), 0]
            self._link(sources, states, language=math.log(chance))
            self._link(states, states, table[stay])
            self._link(states, self._departure.ravel(), table[leave])
        unit = self.hmms.units_in_context[state, 0, 0, 0]
        return np.array([[unit], [0], [0]]).repeat(len(states), 1)

    def _add_phone_states(self) -> list[ndarray]:
        """Spell out the phones, and return (3, new states) units and ranges of entries."""
        phones = _Phones(*map(np.concatenate, zip(*self._phones, strict=True)))
        hmms, table = self.hmms, self.hmms.log_transitions.cpu().numpy()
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

        def link(source: ndarray, target: ndarray, weight: ndarray) -> None:
            rows = np.unique(source * self.size + target, return_index=True)[1]
            self._link(source[rows], target[rows], weight[rows])

        link(phones.source, states[0], np.zeros(len(sizes)))
        for place, to in sorted({move[:2] for moves in hmms.moves for move in moves}):
            rows = np.flatnonzero(sizes > place)
            rows = rows[table[first[rows] + place, to] > -math.inf]
            target = phones.target[rows] if to == NONE else states[to, rows]
            link(states[place, rows], target, table[first[rows] + place, to])
        return labels

    def _without_junctions(self, junctions: int) -> _Arcs:
        """Carry each arc on to an emitting state, to a word's end or to the sentence's."""
        arcs = _Arcs(*map(np.concatenate, zip(*self._arcs, strict=True)))
        self._arcs, self._phones = [], []
        is_kept = np.arange(self.size) >= junctions
        is_kept[[START, self._end]] = is_kept[arcs.target[arcs.entry != NONE]] = True
        onward = arcs.at(~is_kept[arcs.source])
        onward = onward.at(onward.source.argsort())
        first = onward.source.searchsorted(np.arange(junctions + 1))
        done, arcs = [], arcs.at(is_kept[arcs.source])
        while len(arcs.source):
            done.append(arcs.at(is_kept[arcs.target]))
            arcs = arcs.at(~is_kept[arcs.target])
            rows, following = ranges(first, arcs.target)
            before, after = arcs.at(rows), onward.at(following)
            language = before.language + after.language
            arcs = _Arcs(before.source, after.target, before.transition, language, after.entry)
        return _Arcs(*map(np.concatenate, zip(*done, strict=True)))


def _columns(*values: ndarray | np.generic | int) -> tuple[ndarray, ...]:
    return tuple(column.ravel() for column in np.broadcast_arrays(*values))
