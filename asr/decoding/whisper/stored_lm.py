"""An n-gram model as a model folder holds it."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy import ndarray

from asr.support.parts import Part
from asr.text.lm.ngrams import NGrams, TrieLevel


class StoredNGrams(Part):
    """
    Args:
        columns: (values,) the bits of every level's arrays, one after another.
        sizes: of each of those arrays.
    """

    def __init__(self, words: list[str], columns: ndarray, sizes: list[int]) -> None:
        self.words, self.sizes = words, sizes
        self.columns = columns

    @classmethod
    def of(cls, model: NGrams) -> Self:
        arrays = [array.view(np.int32) for level in model.levels for array in level]
        return cls([*model.words], np.concatenate(arrays), [*map(len, arrays)])

    @cached_property
    def ngrams(self) -> NGrams:
        arrays = iter(np.split(self.columns, np.cumsum(self.sizes)[:-1]))
        levels = [
            TrieLevel(ids, logs.view(np.float32), backoffs.view(np.float32), children)
            for ids, logs, backoffs, children in zip(arrays, arrays, arrays, arrays, strict=True)
        ]
        return NGrams(tuple(self.words), tuple(levels))
