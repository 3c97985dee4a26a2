"""Files of word times: GRID's `.align`, and the `.txt` labels of Moura (2005)."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError
from asr.text.reading import read_text

_GRID = re.compile(r"(\d{1,12})\s+(\d{1,12})\s+(\S+)")
_GRID_TICKS, _GRID_PAUSES = 25_000, ("sil", "sp")
_TIME = r"\s*(\d{1,9})\s*:\s*(\d\d?)\s*"  # seconds and hundredths
_THESIS = re.compile(rf"([^\s\[]+)\s*\[{_TIME},{_TIME}\]")
_THESIS_HEADER = re.compile(r"(?i)\s*(-\s*base de dados\s*-\s*(frase\s*:)?|frase\s*:(?=[ \t]*\n))")
_THESIS_END = re.compile(rf"(?m)^\s*%\s*$|^[^\[\n]*\[{_TIME},")


class WordLabel(NamedTuple):
    word: str
    start: float  # seconds
    end: float


def thesis_sentence(text: str) -> str | None:
    """What lies between the header and the times, or None if it is not one of Moura's files."""
    if not (header := _THESIS_HEADER.match(text)):
        return None
    return " ".join(_THESIS_END.split(text[header.end() :], 1)[0].split())


def read_word_labels(path: Path) -> list[WordLabel]:
    """The words in order of time, without pauses. A `.txt` file with no times gives none."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    is_grid = path.suffix.lower() == ".align"
    # Times in a .txt file follow a line that ends its transcript.
    header = 0 if is_grid else lines.index("%") + 1 if "%" in lines else len(lines)
    labels = []
    for number, line in enumerate(lines[header:], header + 1):
        if line in ("", "%"):
            continue
        if not (match := (_GRID if is_grid else _THESIS).fullmatch(line)):
            example = "23750 29500 bin" if is_grid else "nove [01:05,01:47]"
            raise AsrError(f"{path}, line {number}: {line[:80]!r} is not like {example!r}.")
        if is_grid:
            label = WordLabel(match[3], int(match[1]) / _GRID_TICKS, int(match[2]) / _GRID_TICKS)
        else:
            label = WordLabel(match[1], *(int(match[i]) + int(match[i + 1]) / 100 for i in (2, 4)))
        if label.end < label.start:
            raise AsrError(f"{path}, line {number}: {label.word!r} ends before it starts.")
        if not (is_grid and label.word in _GRID_PAUSES):
            labels.append(label)
    return sorted(labels, key=lambda label: label.start)


class LabelFolder:
    """The label files anywhere under a folder, each named as its recording is."""

    def __init__(self, folder: Path) -> None:
        self._paths = defaultdict(list)
        for path in sorted(folder.rglob("*")):
            if path.suffix.lower() in (".align", ".txt"):
                self._paths[path.stem.casefold()].append(path)

    def file_of(self, recording: Path) -> Path | None:
        """Of several, as GRID's speakers have, the one with most folder names in common."""
        paths = self._paths.get(recording.stem.casefold(), [])
        return max(paths, key=lambda path: len({*path.parts} & {*recording.parts}), default=None)
