"""aligned.txt: each reference above its hypothesis, word under word."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

from asr.scoring.error_rates import Result, WordPair
from asr.support.files import write_text


def write_aligned(path: Path, results: Sequence[Result]) -> None:
    total = _summary([pair for result in results for pair in result.pairs])
    write_text(path, "\n".join([*map(_block, results), f"Total: {total}\n"]))


def _block(result: Result) -> str:
    said, heard = "LAB:", "REC:"
    for left, right in result.pairs:
        cells = _shown(left or ""), _shown(right or "")
        width = max(map(_width, cells))
        above, below = (f" {cell}{' ' * (width - _width(cell))}" for cell in cells)
        said, heard = said + above, heard + below
    return f"{_shown(result.path)}: {_summary(result.pairs)}\n{said.rstrip()}\n{heard.rstrip()}\n"


def _summary(pairs: list[WordPair]) -> str:
    """The word recognition rate, 100 - WER, and the counts behind it."""
    hits = sum(said == heard for said, heard in pairs)
    deletions = sum(heard is None for _, heard in pairs)
    insertions = sum(said is None for said, _ in pairs)
    words = len(pairs) - insertions
    rate = f"{100 * (hits - insertions) / words:.2f}%" if words else "-"
    substitutions = words - hits - deletions
    return f"{rate} [H={hits}, D={deletions}, S={substitutions}, I={insertions}, N={words}]"


def _shown(text: str) -> str:
    """With escapes for what would break a line, drive a terminal or not be UTF-8."""
    unsafe = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in unsafe else c for c in text)


def _width(text: str) -> int:
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in spacing)
