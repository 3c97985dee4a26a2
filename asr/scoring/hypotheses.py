"""hypotheses.csv: each recording with its reference and what was recognised."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from asr.scoring.error_rates import Result
from asr.scoring.tables import read_table, write_table

_COLUMNS = ("path", "reference", "hypothesis")


def write_hypotheses(path: Path, results: Iterable[Result]) -> None:
    write_table(path, _COLUMNS, ((r.path, r.reference, r.hypothesis) for r in results))


def is_hypotheses_file(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(100).strip() == ",".join(_COLUMNS)
    return False


def read_hypotheses(path: Path) -> list[Result]:
    return [Result(name, said, heard) for name, said, heard in read_table(path, _COLUMNS)]
