"""Graphs of HMM states as arrays, which is how they are compiled and searched.

Glossary, with every index counted from 0:

    unit        a column of the acoustic model's scores
    state       a node of a graph; it emits one unit per frame
    HMM         the model of one word, phone or silence; a graph holds many copies of it
    HMM state   a state of an HMM, numbered through the whole set
    transition  a trainable probability of an HMM, shared by all the arcs that copy it
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy import ndarray

NONE = -1  # in place of any index
BOUNDARY = 0  # the state at which every path starts and ends; it emits nothing


class Compiled(NamedTuple):
    """One graph of a `LabelledGraph`, which explains the fields, or a batch if it is `stacked`."""

    units: ndarray
    source: ndarray
    target: ndarray
    weight: ndarray
    hmm_state: ndarray
    context: ndarray
    transition: ndarray
    hmm: ndarray
    word: ndarray

    @staticmethod
    def stacked(graphs: Sequence["Compiled"]) -> "Compiled":
        columns = []
        for name, rows in zip(Compiled._fields, zip(*graphs, strict=True), strict=True):
            shape = len(rows), max(map(len, rows))
            columns.append(np.full(shape, -math.inf if name == "weight" else 0, rows[0].dtype))
            for padded, row in zip(columns[-1], rows, strict=True):
                padded[: len(row)] = row
        return Compiled(*columns)

    def with_transitions(self, table: ndarray) -> Self:
        return self._replace(weight=self.weight + table[self.transition])
