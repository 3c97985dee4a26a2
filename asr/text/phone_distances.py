"""What it costs to hear one phone where another is expected."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.text.reading import read_text

Distances = Sequence[Sequence[Any]]  # rows of heard phone, expected phone and cost

_GAP = r"(?:\s*[,;|]\s*|\s+)"
_ROW = re.compile(rf"([^\s,;|]+){_GAP}([^\s,;|]+){_GAP}([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)[\s,;|]*")


def distance_matrix(heard: Sequence[str], expected: Sequence[str], rows: Distances) -> ndarray:
    """(heard, expected). A row holds both ways unless its reverse is listed too.

    Other pairs cost 0 if they are equal, and otherwise 1.
    """
    listed = {}
    for row in rows:
        if len(row) != 3 or not isinstance(row[2], int | float) or not 0 <= row[2] < math.inf:
            raise AsrError(f"A phone distance is two phones and a cost of 0 or more, not {row}.")
        listed[row[0], row[1]] = row[2]
    costs = [listed.get((a, b), listed.get((b, a), a != b)) for a in heard for b in expected]
    return np.array(costs, np.float64).reshape(len(heard), len(expected))


def read_phone_distances(path: str | Path) -> list[list[Any]]:
    """Read lines such as `e E 0.3`, or three columns of a spreadsheet, perhaps under a header."""
    costs: dict[tuple[str, str], float] = {}
    for number, written in enumerate(read_text(path).split("\n"), 1):
        line = written.replace('"', "").strip()
        if not line.strip(",;| \t") or line.startswith("#"):
            continue
        row = _ROW.fullmatch(line)
        if not row and not costs and not re.search(r"\d\W*$", line):
            continue  # a title or a header
        cost = _number(row[3]) if row else math.nan
        if not row or not 0 <= cost < math.inf:
            raise AsrError(
                f"{path}, line {number}: expected two phones and a cost of 0 or more, "
                f"such as 'e E 0.3', not {written[:80]!r}."
            )
        if (earlier := costs.setdefault((row[1], row[2]), cost)) != cost:
            raise AsrError(f"{path}, line {number}: {row[1]} {row[2]} already costs {earlier:g}.")
    if not costs:
        raise AsrError(f"{path} lists no phone distances. Write lines such as 'e E 0.3'.")
    return [[*pair, cost] for pair, cost in costs.items()]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
