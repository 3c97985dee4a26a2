"""Times in a table, written with either decimal mark and perhaps with thousands marks."""

import math
import re
from collections.abc import Iterable

from asr.errors import AsrError

_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,200 is 1.2 or 1200
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '\xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_PLAIN = re.compile(r"\+?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")


class SecondsReader:
    """Learns from all the `cells` of a table what a mark before three digits means there."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._decimal: set[str] = set()
        self._thousands: set[str] = set()
        for cell in cells:
            if not _EITHER.fullmatch(cell):
                grouping = match[1] if (match := _GROUPED.fullmatch(cell)) else ""
                self._thousands.add(grouping)
                self._decimal |= {mark for mark in _OTHER if mark in cell and mark != grouping}

    def read(self, cell: str, column: str) -> float | None:
        if not cell:
            return None
        plain = cell.replace(self._thousands_mark(cell, column), "")
        seconds = float(plain.replace(",", ".")) if _PLAIN.fullmatch(plain) else math.inf
        if seconds == math.inf:
            raise AsrError(f"the {column} is {cell!r}, but should be seconds, such as 1.25.")
        return seconds

    def _thousands_mark(self, cell: str, column: str) -> str:
        if not (either := _EITHER.fullmatch(cell)):
            return match[1] if (match := _GROUPED.fullmatch(cell)) else ""
        mark = either[1]
        if mark in self._thousands and mark not in self._decimal:
            return mark
        if mark in self._thousands or self._decimal == {_OTHER[mark]}:
            raise AsrError(
                f"the {column} {cell!r} may be {cell.replace(mark, '')} or "
                f"{float(cell.replace(mark, '.')):g} seconds. "
                "Use one decimal mark throughout, and no thousands marks."
            )
        return ""
