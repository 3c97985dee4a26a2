"""A text as one array of word ids."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from asr.text.lm.ngrams import END, START, folded

START_ID, END_ID = 0, 1


class NumberedText(NamedTuple):
    words: list[str]  # the two markers, then the others in order of appearance
    tokens: ndarray  # (tokens,) int32, with every sentence between markers

    def counts(self) -> ndarray:
        return np.bincount(self.tokens, minlength=len(self.words))

    def renamed(self, names: Sequence[str], extra: Iterable[str] = ()) -> "NumberedText":
        """Give each word its name in `names`, merging namesakes, and add the `extra` words."""
        ids = {word: index for index, word in enumerate(dict.fromkeys([*names, *extra]))}
        new_ids = np.array([ids[name] for name in names], np.int32)
        return NumberedText(list(ids), new_ids[self.tokens])


def numbered(sentences: Iterable[Sequence[str]] | NumberedText) -> NumberedText:
    """Sentences are lists of words, with or without markers. Empty ones are left out."""
    if isinstance(sentences, NumberedText):
        return sentences
    ids = defaultdict(count(2).__next__, {START: START_ID, END: END_ID})
    tokens = array("i")
    for sentence in sentences:
        if isinstance(sentence, str):
            raise TypeError(f"A sentence must be a list of words, not the string {sentence!r}.")
        words = sentence
        if "<" in "".join(words):
            words = [word for word in map(folded, words) if word not in (START, END)]
        if words:
            tokens.extend([START_ID, *map(ids.__getitem__, words), END_ID])
    return NumberedText(list(ids), np.asarray(tokens))
