"""CSV files that are safe to open in a spreadsheet, and read back exactly as written."""

import csv
from collections.abc import Iterable, Sequence
from itertools import chain
from numbers import Number
from pathlib import Path

from asr.errors import AsrError
from asr.support.files import atomic
from asr.text.cells import disarmed, restored

_LONGEST_CELL = 2**31 - 1  # the csv module's default refuses a transcript of a few hours


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a header and rows atomically. Numbers, negative ones included, stay numbers."""
    with (
        atomic(path) as scratch,
        # surrogateescape carries file names that are not UTF-8.
        scratch.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file,
    ):
        csv.writer(file).writerows(map(_disarm, row) for row in chain([columns], rows))


def read_table(path: Path, columns: Sequence[str]) -> list[list[str]]:
    """Read the rows of a table whose header must be `columns`."""
    csv.field_size_limit(_LONGEST_CELL)
    try:
        with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            rows = [[restored(cell) for cell in row] for row in csv.reader(file) if row]
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror or error}.") from error
    if rows[:1] != [list(columns)]:
        raise AsrError(f"Cannot read {path}: its first line must be {','.join(columns)}.")
    for number, row in enumerate(rows, start=1):
        if len(row) != len(columns):
            raise AsrError(
                f"Cannot read {path}: row {number} has {len(row)} cells, "
                f"but the header has {len(columns)}."
            )
    return rows[1:]


def _disarm(cell: object) -> object:
    return cell if cell is None or isinstance(cell, Number) else disarmed(str(cell))
