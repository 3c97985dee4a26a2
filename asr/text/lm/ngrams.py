"""A back-off n-gram language model, stored as a trie of sorted arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import ndarray

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
MARKERS = (START, END, UNKNOWN)
_SPELLINGS = {
    **dict.fromkeys((START, "!enter", "sent-start", "!sent_start"), START),
    **dict.fromkeys((END, "!exit", "sent-end", "!sent_end"), END),
    **dict.fromkeys((UNKNOWN, "!!unk"), UNKNOWN),
}


def folded(word: str) -> str:
    """The word, or the marker that it is in any case or in HTK's spelling."""
    return _SPELLINGS.get(word.lower(), word)


def find(keys: ndarray, wanted: ndarray) -> ndarray:
    """Where each of `wanted` is in the rising `keys`, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


class TrieLevel(NamedTuple):
    """The n-grams of one order, sorted by history and then by last word.

    Those that extend n-gram `i` are `children[i]:children[i + 1]` of the next level. The top
    level's `log_backoffs` and `children` are empty.
    """

    word_ids: ndarray  # (n-grams,) int32, of the last word
    log_probabilities: ndarray  # (n-grams,) float32, natural; -inf for never
    log_backoffs: ndarray  # (n-grams,) float32, paid when the n-gram is a history that lacks a word
    children: ndarray  # (n-grams + 1,) int32


class Table(NamedTuple):
    """The n-grams of one order, before they are linked to the next."""

    keys: ndarray  # (n-grams,) int64, rising: the history's index × number of words + word id
    log_probabilities: ndarray
    log_backoffs: ndarray


@dataclass(frozen=True, eq=False)
class NGrams:
    """A word's id is its index in `words`, which includes the markers, and in `levels[0]`.

    Attributes:
        classes: for each word that stands for a class, the log probability of each member in it.
    """

    words: tuple[str, ...]
    levels: tuple[TrieLevel, ...]
    classes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @staticmethod
    def from_tables(words: Sequence[str], tables: Sequence[Table]) -> "NGrams":
        levels = []
        for order, (keys, log_probabilities, log_backoffs) in enumerate(tables, 1):
            if order < len(tables):
                children = tables[order].keys.searchsorted(np.arange(len(keys) + 1) * len(words))
            else:
                children, log_backoffs = np.empty(0, np.intp), np.empty(0)
            levels.append(
                TrieLevel(
                    (keys % len(words)).astype(np.int32),
                    log_probabilities.astype(np.float32),
                    log_backoffs.astype(np.float32),
                    children.astype(np.int32),
                )
            )
        return NGrams(tuple(words), tuple(levels))

    @property
    def order(self) -> int:
        return len(self.levels)

    @cached_property
    def ids(self) -> dict[str, int]:
        return {word: index for index, word in enumerate(self.words)}

    def histories(self, order: int) -> ndarray:
        """(n-grams,) int64: where each n-gram's history is in the level below; 0 for words."""
        if order == 1:
            return np.zeros(len(self.words), np.int64)
        sizes = np.diff(self.levels[order - 2].children)
        return np.repeat(np.arange(len(sizes)), sizes)

    def log_probability(self, word: str, history: Sequence[str] = ()) -> float:
        """ln P(word | history), oldest word first. New words count as <unk>, if there is one."""
        unknown = self.ids.get(UNKNOWN, -1)
        ngram = [self.ids.get(w, unknown) for w in (*history, word)[-self.order :]]
        log_backoff = 0.0
        while ngram:
            if (index := self._find(ngram)) is not None:
                return log_backoff + float(self.levels[len(ngram) - 1].log_probabilities[index])
            if len(ngram) > 1 and (index := self._find(ngram[:-1])) is not None:
                log_backoff += float(self.levels[len(ngram) - 2].log_backoffs[index])
            del ngram[0]
        return -math.inf

    def _find(self, ngram: list[int]) -> int | None:
        if (index := ngram[0]) < 0:
            return None
        for depth, word_id in enumerate(ngram[1:]):
            first, last = self.levels[depth].children[index : index + 2]
            word_ids = self.levels[depth + 1].word_ids
            index = int(first + word_ids[first:last].searchsorted(word_id))
            if index == last or word_ids[index] != word_id:
                return None
        return index
