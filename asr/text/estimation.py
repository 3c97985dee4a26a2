"""Estimating an n-gram model from sentences."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.text.ngrams import END, MARKERS, START, NGrams, Table

_START_ID, _END_ID = 0, 1


class Counts(NamedTuple):
    """The distinct n-grams of one order. Each array is (n-grams,)."""

    counts: ndarray
    word_ids: ndarray  # of the last word
    histories: ndarray  # the index, in the order below, of the n-gram without its last word
    suffixes: ndarray  # the same without its first word
    num_histories: int

    def per_history(self, values: ndarray) -> ndarray:
        return np.bincount(self.histories, values, self.num_histories)


# From the counts, and each n-gram's probability in the order below, to each n-gram's probability
# and each history's back-off weight. Unigrams have one history, and a uniform order below.
Smoothing = Callable[[Counts, ndarray], tuple[ndarray, ndarray]]


def witten_bell(seen: Counts, lower: ndarray) -> tuple[ndarray, ndarray]:
    """Interpolate, trusting a history less the more different words follow it."""
    # A history that nothing follows gets a weight of one.
    types = np.maximum(seen.per_history(seen.counts > 0), 1)
    totals = seen.per_history(seen.counts) + types
    probabilities = (seen.counts + types[seen.histories] * lower) / totals[seen.histories]
    return probabilities, types / totals


def estimate(
    sentences: Iterable[Sequence[str]], order: int = 2, smoothing: Smoothing = witten_bell
) -> NGrams:
    """A model of the sentences' words. Sentences are lists of words, with or without markers."""
    if order < 1:
        raise AsrError(f"A language model's order must be at least 1, not {order}.")
    words, tokens = _numbered(sentences)
    tables: list[Table] = []
    probabilities = np.array([1 / (len(words) - 1)])  # <s> is never predicted
    for seen in _count(tokens, len(words), order):
        probabilities, backoffs = smoothing(seen, probabilities[seen.suffixes])
        probabilities[seen.word_ids == _START_ID] = 0
        keys = seen.histories * len(words) + seen.word_ids
        with np.errstate(divide="ignore"):
            if tables:
                tables[-1].log_backoffs[:] = np.log(backoffs)
            tables.append(Table(keys, np.log(probabilities), np.zeros(len(keys))))
    return NGrams.from_tables(words, tables)


def _numbered(sentences: Iterable[Sequence[str]]) -> tuple[list[str], ndarray]:
    """The words, and the ids of the whole text with every sentence between markers."""
    ids, text = {START: _START_ID, END: _END_ID}, array("i")
    for sentence in sentences:
        if isinstance(sentence, str):
            raise TypeError(f"A sentence must be a list of words, not the string {sentence!r}.")
        words = (word.lower() if word.lower() in MARKERS else word for word in sentence)
        if found := [ids.setdefault(w, len(ids)) for w in words if w not in (START, END)]:
            text.extend([_START_ID, *found, _END_ID])
    if not text:
        raise AsrError("Cannot estimate a language model: the text has no words.")
    return list(ids), np.asarray(text)


def _count(tokens: ndarray, num_words: int, order: int) -> Iterator[Counts]:
    counts = np.bincount(tokens[tokens != _START_ID], minlength=num_words)
    root = np.zeros(num_words, np.int64)
    yield Counts(counts, np.arange(num_words), root, root, 1)

    # The index of the n-gram that ends at each token, or -1 if its sentence is too short so far.
    ending = tokens.astype(np.int64)
    for _ in range(1, order):
        num_histories = len(counts)
        at = np.flatnonzero((ending[:-1] >= 0) & (tokens[1:] != _START_ID)) + 1
        keys, indices, counts = np.unique(
            ending[at - 1] * num_words + tokens[at], return_inverse=True, return_counts=True
        )
        suffixes = np.empty_like(keys)
        suffixes[indices] = ending[at]
        yield Counts(counts, keys % num_words, keys // num_words, suffixes, num_histories)
        ending.fill(-1)
        ending[at] = indices
