"""What it costs to hear one phone where another is expected."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.text.reading import read_text

Distances = Sequence[Sequence[Any]]  # rows of heard phone, expected phone and cost

_COST_TITLES = {"cost", "distance", "custo", "distância"}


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
    """Read lines such as `e E 0.3`, or a spreadsheet with the columns heard, expected and cost."""
    lines = [
        (number, line, _cells(line))
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if re.search(r'[^\s,;|"]', line) and not line.lstrip().startswith("#")
    ]
    columns = None
    for index, (_, _, cells) in enumerate(lines):
        if columns := _columns([cell.lower() for cell in cells]):
            del lines[: index + 1]
            break
    costs: dict[tuple[str, str], float] = {}
    for number, line, cells in lines:
        chosen = [cells[c] for c in columns if c < len(cells)] if columns else cells
        fields = list(filter(None, chosen))
        if len(fields) != 3 or not 0 <= (cost := _number(fields[2])) < math.inf:
            raise AsrError(
                f"{path}, line {number}: expected two phones and a cost of 0 or more, such as "
                f"'e E 0.3', or the header heard,expected,cost; not {line[:80]!r}."
            )
        if (earlier := costs.setdefault((fields[0], fields[1]), cost)) != cost:
            raise AsrError(
                f"{path}, line {number}: {fields[0]} {fields[1]} already costs {earlier:g}."
            )
    if not costs:
        raise AsrError(f"{path} lists no phone distances. Write lines such as 'e E 0.3'.")
    return [[*pair, cost] for pair, cost in costs.items()]


def _cells(line: str) -> list[str]:
    for delimiter in "\t;|,":
        if line.count(delimiter) >= 2:  # a single comma is a decimal mark
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                return [cell.strip() for cell in cells]
    return line.split()


def _columns(titles: list[str]) -> list[int] | None:
    """Those of the heard phone, the expected phone and the cost, if the line is a header."""
    costs = [column for column, title in enumerate(titles) if title in _COST_TITLES]
    phones = [column for column, title in enumerate(titles) if title and column not in costs]
    if {"heard", "expected"} <= set(titles):
        phones = [titles.index("heard"), titles.index("expected")]
    return [*phones, costs[0]] if costs and len(phones) == 2 else None


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
