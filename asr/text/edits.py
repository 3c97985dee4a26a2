"""The fewest edits between two sentences or words.

Scoring has RapidFuzz for texts of any length. Recognition does without its 11 MB.
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray


def _distances(first: Sequence[str], second: Sequence[str]) -> ndarray:
    """(1 + first's, 1 + second's), between all their beginnings."""
    places, others = np.arange(len(second) + 1), np.array([*second], object)
    table = places + np.arange(len(first) + 1)[:, None]
    for item, above, row in zip(first, table, table[1:], strict=False):
        row[1:] = np.minimum(above[1:] + 1, above[:-1] + (others != item))
        row[:] = np.minimum.accumulate(row - places) + places  # insertions
    return table


def distance(first: Sequence[str], second: Sequence[str]) -> int:
    return int(_distances(first, second)[-1, -1])


def unedited(first: Sequence[str], second: Sequence[str]) -> dict[int, int]:
    """The place in the first of each item of the second that the edits leave alone, by its own.

    Ties are broken as in scoring.
    """
    start, row, column, found = 0, len(first), len(second), {}
    while start < min(row, column) and first[start] == second[start]:
        found[start], start = start, start + 1
    while start < min(row, column) and first[row - 1] == second[column - 1]:
        row, column = row - 1, column - 1
        found[column] = row
    table = _distances(first[:row], second[:column])
    while start < min(row, column):
        if table[row, column] > table[row - 1, column]:
            row -= 1
        elif table[row, column - 1] < table[row - 1, column - 1]:
            column -= 1
        else:
            row, column = row - 1, column - 1
            if first[row] == second[column]:
                found[column] = row
    return found
