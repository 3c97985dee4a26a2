"""A compiled reader of the ordinary lines of a large ARPA file.

It stops at anything unusual, so dialects and error messages stay with the plain reader.
"""

import math

import numpy as np
from numpy import ndarray

from asr.support.compiled import inlined_kernel, kernel

_TAB, _NEWLINE, _SPACE, _MINUS, _POINT, _ZERO = b"\t\n -.0"
_BLOCK = 1 << 16  # n-grams a call
_MAX_DIGITS = 30  # far from overflow


class Scanner:
    """Scans `data`, which ends with a newline, for n-grams of the given words."""

    def __init__(self, data: bytes, ids: dict[str, int]) -> None:
        self._data = np.frombuffer(data, np.uint8)
        spellings = [word.encode() for word in ids]  # in the order of their ids
        self._letters = np.frombuffer(b"".join(spellings), np.uint8)
        self._bounds = np.cumsum([0, *map(len, spellings)])
        self._slots = _hash_table(self._letters, self._bounds)

    def scan(self, position: int, order: int) -> tuple[int, ndarray, ndarray, ndarray]:
        """Where it stopped, and (n, order) word ids, log10 probabilities and back-off weights."""
        word_ids, numbers = np.empty((_BLOCK, order), np.int32), np.empty((_BLOCK, 2))
        words = self._letters, self._bounds, self._slots
        position, count = _scan(self._data, position, *words, word_ids, numbers)
        return position, word_ids[:count], numbers[:count, 0], numbers[:count, 1]


@inlined_kernel
def _hash(data: ndarray, start: int, end: int) -> int:
    value = 2166136261  # FNV-1a
    for at in range(start, end):
        value = ((value ^ data[at]) * 16777619) & 0xFFFFFFFF
    return value


@kernel
def _hash_table(letters: ndarray, bounds: ndarray) -> ndarray:
    slots = np.full(4 * len(bounds) + 1, -1, np.int32)
    for word in range(len(bounds) - 1):
        slot = _hash(letters, bounds[word], bounds[word + 1]) % len(slots)
        while slots[slot] >= 0:
            slot = (slot + 1) % len(slots)
        slots[slot] = word
    return slots


@inlined_kernel
def _decimal(data: ndarray, start: int, end: int) -> float:
    """NaN unless the field is a plain decimal."""
    negative = data[start] == _MINUS
    value, scale, digits, points = 0.0, 1.0, 0, 0
    for at in range(start + negative, end):
        if data[at] == _POINT:
            points += 1
        elif _ZERO <= data[at] <= _ZERO + 9:
            value, digits = 10 * value + (data[at] - _ZERO), digits + 1
            scale *= 10 if points else 1
        else:
            return math.nan
    if points > 1 or not 0 < digits <= _MAX_DIGITS:
        return math.nan
    return (-value if negative else value) / scale


@kernel
def _scan(
    data: ndarray,
    position: int,
    letters: ndarray,
    bounds: ndarray,
    slots: ndarray,
    word_ids: ndarray,
    numbers: ndarray,
) -> tuple[int, int]:
    capacity, order = word_ids.shape
    count = 0
    while count < capacity and position < len(data):
        at, field = position, 0
        numbers[count, 1] = 0
        while data[at] != _NEWLINE:
            start = at
            while data[at] != _SPACE and data[at] != _TAB and data[at] != _NEWLINE:
                at += 1
            if at == start:
                at += 1
                continue
            if 1 <= field <= order:
                slot = _hash(data, start, at) % len(slots)
                while slots[slot] >= 0:
                    first, length = bounds[slots[slot]], at - start
                    same = 0
                    if bounds[slots[slot] + 1] - first == length:
                        while same < length and letters[first + same] == data[start + same]:
                            same += 1
                    if same == length:
                        break
                    slot = (slot + 1) % len(slots)
                if slots[slot] < 0:
                    return position, count
                word_ids[count, field - 1] = slots[slot]
            else:
                numbers[count, min(field, 1)] = _decimal(data, start, at)
            field += 1
        if not (
            order < field <= order + 2 and numbers[count, 0] <= 0 and numbers[count, 1] < math.inf
        ):
            break
        position, count = at + 1, count + 1
    return position, count
