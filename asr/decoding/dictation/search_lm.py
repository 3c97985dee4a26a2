"""An n-gram model, laid out for searching a tree of pronunciations."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import ndarray

from asr.decoding.traces import Integer
from asr.errors import AsrError
from asr.hmm.compiled import NONE
from asr.hmm.hmm_set import HmmSet
from asr.support.compiled import inlined_kernel
from asr.support.parts import Part
from asr.text.lm.ngrams import END, MARKERS, START, NGrams

NO_HISTORY = 0
# What holds for an entry after a history that has not seen it.
ENTRY = np.dtype([("word", "i4"), ("log_probability", "f4"), ("successor", "i4")])
NO_WORDS = "The language model has no word that the model can pronounce."
_MOST_MEMBERS = 50_000_000  # n-grams


class Histories(NamedTuple):
    """The arrays of `SearchLm` that kernels read."""

    first: ndarray
    entries: ndarray
    log_probabilities: ndarray
    successors: ndarray
    shorter: ndarray
    log_backoffs: ndarray
    log_finals: ndarray
    words: ndarray


@inlined_kernel
def bisect(entries: ndarray, low: Integer, high: Integer, entry: Integer) -> Integer:
    while low < high:
        middle = (low + high) >> 1
        below = entries[np.uint64(middle)] < entry
        low, high = (middle + 1 if below else low), (high if below else middle)
    return low


@inlined_kernel
def backed_off(lm: Histories, history: Integer, entry: Integer) -> tuple[Integer, float]:
    """The entry's longest n-gram, or NONE if that is the unigram, and the weights on the way."""
    shorter, gram, paid = np.int64(history), np.int64(NONE), 0.0
    while shorter != NO_HISTORY and gram == NONE:
        low, high = np.int64(lm.first[shorter]), np.int64(lm.first[shorter + 1])
        found = bisect(lm.entries, low, high, np.int64(entry))
        if found < high and lm.entries[found] == entry:
            gram = found
        else:
            paid, shorter = paid + lm.log_backoffs[shorter], np.int64(lm.shorter[shorter])
    return gram, paid


class SearchLm(Part):
    """Each history lists the entries seen after it, and backs off to a shorter history.

    An entry is one pronunciation of a word. Entries are sorted by their phones, so those that
    begin alike are a range, and a bisection finds what any history says about a branch of the tree.

    Args:
        phones: (entries, longest) int16 HMMs, padded with NONE.
        words: (entries,) int32, among the `HmmSet`'s words.
        first: (histories + 1,) int32, where each one's n-grams begin. NO_HISTORY lists every entry.
        entries: (n-grams,) int32, rising within each history.
        log_probabilities: (n-grams,).
        successors: (n-grams,) int32, the history after each.
        shorter: (histories,) int32.
        log_backoffs: (histories,).
        log_finals: (histories,) for ending the sentence.
        start: the history at its beginning.
    """

    def __init__(
        self,
        phones: ndarray,
        words: ndarray,
        first: ndarray,
        entries: ndarray,
        log_probabilities: ndarray,
        successors: ndarray,
        shorter: ndarray,
        log_backoffs: ndarray,
        log_finals: ndarray,
        start: int,
    ) -> None:
        self.phones, self.words, self.first, self.entries = phones, words, first, entries
        self.log_probabilities, self.successors = log_probabilities, successors
        self.shorter, self.log_backoffs, self.log_finals = shorter, log_backoffs, log_finals
        self.start = start
        self.histories = Histories(*(getattr(self, name) for name in Histories._fields))

    @cached_property
    def entry_of(self) -> dict[int, int]:
        """One for each word."""
        return {word: entry for entry, word in enumerate(self.histories.words.tolist())}

    @property
    def unigrams(self) -> ndarray:
        """(entries,) of ENTRY."""
        own, size = self.histories, len(self.phones)
        columns = own.words, own.log_probabilities[:size], own.successors[:size]
        return np.rec.fromarrays(columns, dtype=ENTRY).view(ENTRY, np.ndarray)

    def log_probability(self, words: Sequence[int]) -> float:
        """Of a whole sentence, given as the `HmmSet`'s numbers."""
        lm, history, total = self.histories, self.start, 0.0
        for entry in map(self.entry_of.__getitem__, words):
            gram, paid = backed_off.py_func(lm, history, entry)
            gram = entry if gram == NONE else gram
            total, history = total + float(paid + lm.log_probabilities[gram]), lm.successors[gram]
        return total + float(lm.log_finals[history])

    @classmethod
    def of(cls, model: NGrams, hmms: HmmSet) -> Self:
        """Words that the lexicon lacks are left out. So is <unk>, unless CTC can spell it."""
        marks = MARKERS if hmms.blank is None else (START, END)
        grams = _Automaton(model)
        start = grams.successors[model.ids[START] + 1] if START in model.ids else NO_HISTORY
        rows = grams.histories, grams.word_ids, grams.log_probabilities, grams.successors
        table = _by_word(_Grams(*(column[1:] for column in rows)), model, hmms, marks)
        by_history = grams.shorter[: grams.size], grams.log_backoffs[: grams.size], grams.log_finals
        arrays = *_by_entry(table, hmms, grams.size), *by_history
        arguments: list[Any] = [*arrays, int(start)]
        return cls(*arguments)

    def respelled(self, hmms: HmmSet, words: Sequence[str]) -> Self:
        """The same under a lexicon that has grown or changed.

        Those of `words` that it lacks get the probability of an average word, after any history.
        """
        own, size = self.histories, len(self.histories.shorter)
        histories, spoken = np.arange(size).repeat(np.diff(own.first)), own.words[own.entries]
        once = np.unique(histories * len(hmms.words) + spoken, return_index=True)[1]
        rows = histories, spoken, own.log_probabilities, own.successors
        new = np.setdiff1d(np.array([hmms.word_index[word] for word in words], int), own.words)
        added = NO_HISTORY, new, np.float32(-math.log(len(own.words))), np.int32(NO_HISTORY)
        pairs = zip(rows, np.broadcast_arrays(*added), strict=True)
        arrays = _by_entry(_Grams(*(np.r_[old[once], more] for old, more in pairs)), hmms, size)
        return self.replace(**dict(zip(self.arguments(), arrays, strict=False)))


class _Grams(NamedTuple):
    histories: ndarray
    words: ndarray  # among the `HmmSet`'s, or NONE
    log_probabilities: ndarray
    successors: ndarray


class _Automaton:
    """All the n-grams in one numbering from 1, in which the first `size` are also histories."""

    def __init__(self, model: NGrams) -> None:
        levels, vocabulary = model.levels, len(model.words)
        edges = np.cumsum([1, *(len(level.word_ids) for level in levels)])
        self.size, total = int(edges[-2]), int(edges[-1])
        self.word_ids = np.concatenate([[NONE], *(level.word_ids for level in levels)])
        logs = [level.log_probabilities for level in levels]
        self.log_probabilities = np.concatenate([np.zeros(1, np.float32), *logs])
        self.log_backoffs = np.zeros(total, np.float32)
        self.histories = np.zeros(total, np.int64)
        for order, level in enumerate(levels[:-1]):
            own, longer = slice(*edges[order : order + 2]), slice(*edges[order + 1 : order + 3])
            self.log_backoffs[own] = level.log_backoffs
            self.histories[longer] = np.arange(own.start, own.stop).repeat(np.diff(level.children))
        keys = self.histories * vocabulary + self.word_ids
        # A history that changes nothing is replaced by a shorter one, so that more paths merge.
        matters = np.bincount(self.histories, minlength=total).astype(bool)
        matters |= self.log_backoffs != 0

        self.shorter, self.successors = np.zeros((2, total), np.int32)
        for order in range(len(levels)):
            waiting = grams = np.arange(*edges[order : order + 2])
            context = self.histories[waiting]
            while order and len(waiting):  # a pruned model may lack the nearest suffix
                context = self.shorter[context].astype(np.int64)
                wanted = context * vocabulary + self.word_ids[waiting]
                self.shorter[waiting] = found = keys.searchsorted(wanted)
                waiting, context = (x[keys[found] != wanted] for x in (waiting, context))
            otherwise = self.successors[self.shorter[grams]]
            self.successors[grams] = np.where(matters[grams], grams, otherwise)

        # A model without </s> has no opinion on where sentences end.
        self.log_finals = np.full(self.size, math.nan if END in model.ids else 0, np.float32)
        if END in model.ids:
            ends = np.flatnonzero(self.word_ids == model.ids[END])
            self.log_finals[self.histories[ends]] = self.log_probabilities[ends]
            for _ in levels:
                open_ = np.flatnonzero(np.isnan(self.log_finals))
                backed_off = self.log_finals[self.shorter[open_]]
                self.log_finals[open_] = self.log_backoffs[open_] + backed_off


def _by_word(grams: _Grams, model: NGrams, hmms: HmmSet, marks: Sequence[str]) -> _Grams:
    """From the model's word ids to the `HmmSet`'s. An n-gram of a class becomes its members'."""
    members = [{} if w in marks else model.classes.get(w, {w: 0.0}) for w in model.words]
    first = np.cumsum([0, *map(len, members)])
    if (added := np.diff(first)[grams.words].sum() - len(grams.words)) > _MOST_MEMBERS:
        raise AsrError(
            f"The language model's classes would add {added:,} n-grams, and the most is "
            f"{_MOST_MEMBERS:,}. Give them fewer members, or the model higher cut-offs."
        )
    words = np.array([hmms.word_index.get(word, NONE) for own in members for word in own], int)
    shares = np.array([share for own in members for share in own.values()], np.float32)
    rows, places = ranges(first, grams.words)
    logs = grams.log_probabilities[rows] + shares[places]
    grams = _Grams(grams.histories[rows], words[places], logs, grams.successors[rows])
    if not model.classes:
        return grams
    # A word that a history reaches in two ways takes the likelier.
    order = np.argsort(-logs, kind="stable")
    keys = (grams.histories * (len(hmms.words) + 1) + grams.words)[order]
    return _Grams(*(column[order[np.unique(keys, return_index=True)[1]]] for column in grams))


def sorted_phones(
    spellings: Iterable[tuple[int, Sequence[Sequence[str]]]], hmms: HmmSet
) -> tuple[ndarray, ndarray]:
    """`SearchLm`'s `phones` and `words`, given each word's number and pronunciations."""
    spelled = sorted(
        ([hmms.hmm_index[name] for name in names], word) for word, own in spellings for names in own
    )
    phones = np.full((len(spelled), max(len(row) for row, _ in spelled)), NONE, np.int16)
    for entry, (row, _) in enumerate(spelled):
        phones[entry, : len(row)] = row
    return phones, np.array([word for _, word in spelled], np.int32)


def _by_entry(grams: _Grams, hmms: HmmSet, histories: int) -> tuple[ndarray, ...]:
    """`SearchLm`'s first six arrays, with each n-gram once for each entry of its last word."""
    grams = _Grams(*(column[grams.words != NONE] for column in grams))
    if not len(known := np.unique(grams.words).tolist()):
        raise AsrError(NO_WORDS)
    phones, words = sorted_phones(((w, hmms.lexicon[hmms.words[w]]) for w in known), hmms)
    order = np.argsort(words, kind="stable")
    chosen, places = ranges(words[order].searchsorted(np.arange(words.max() + 2)), grams.words)
    ranks = np.argsort(grams.histories[chosen] * len(order) + order[places])
    chosen, entries = chosen[ranks], order[places][ranks].astype(np.int32)
    first = grams.histories[chosen].searchsorted(np.arange(histories + 1)).astype(np.int32)
    return phones, words, first, entries, grams.log_probabilities[chosen], grams.successors[chosen]


def ranges(first: ndarray, rows: ndarray) -> tuple[ndarray, ndarray]:
    """Every i, with each j from `first[rows[i]]` up to `first[rows[i] + 1]`."""
    sizes = first[rows + 1] - first[rows]
    owners = np.arange(len(rows)).repeat(sizes)
    return owners, np.arange(len(owners)) + (first[rows] + sizes - sizes.cumsum())[owners]
