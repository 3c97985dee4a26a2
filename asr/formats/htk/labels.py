"""Label files and master label files (MLF). Times are in seconds here, and 100 ns in the files."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError
from asr.formats.htk.strings import FIELD, is_marker, quoted, spelled, unquoted
from asr.text.reading import numbered_lines

TICKS_PER_SECOND = 10_000_000
_HEADER = "#!MLF!#"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PATTERN = re.compile(r""""[^"]*\.(lab|rec)"|"\*/[^"]*\"""")


class Label(NamedTuple):
    name: str
    start: float | None = None
    end: float | None = None
    score: float | None = None
    word: str | None = None  # in a file of several levels, the word that begins with this label


def read_labels(path: str | Path) -> dict[str, list[Label]]:
    """Map each pattern of an MLF, or the path of a single label file, to its labels.

    Of alternative transcriptions, and of entries with the same pattern, the first is kept.
    """
    lines = numbered_lines(path)
    is_master = bool(lines) and bool(lines[0][1].upper() == _HEADER or _PATTERN.match(lines[0][1]))
    entries: dict[str, list[Label]] = {} if is_master else {Path(path).as_posix(): []}
    labels = next(iter(entries.values()), None)
    for number, line in lines:
        try:
            if line.upper() == _HEADER or (line == "." and labels is None):
                continue
            if labels is None:
                entries.setdefault(_pattern(line), labels := [])
            elif line == "." and is_master:
                labels = None
            elif line == "///":
                labels = []
            elif is_master and _PATTERN.fullmatch(line):
                raise AsrError("the entry before this one does not end with a line of '.'.")
            else:
                labels.append(_label(line))
        except AsrError as error:
            raise AsrError(f"{path}, line {number}: {error}") from None
    if is_master and labels is not None:
        raise AsrError(f"{path} is cut short: its last entry does not end with a line of '.'.")
    return entries


def words_of(labels: Sequence[Label]) -> list[str]:
    """The highest level of a transcription, without silences."""
    words = [label.word for label in labels if label.word] or [label.name for label in labels]
    return [word for word in words if not is_marker(word)]


def as_labels(labels: Iterable[Label]) -> str:
    lines = []
    for name, start, end, score, word in labels:
        times = [str(round(time * TICKS_PER_SECOND)) for time in (start, end) if time is not None]
        rest = ([] if score is None else [f"{score:.6f}"]) + ([spelled(word)] if word else [])
        lines.append(" ".join([*times, spelled(name), *rest]) + "\n")
    return "".join(lines)


def as_mlf(entries: Mapping[str, Iterable[Label]]) -> str:
    """`entries` maps patterns such as `*/name.lab` to labels."""
    blocks = (f"{quoted(pattern)}\n{as_labels(labels)}.\n" for pattern, labels in entries.items())
    return f"{_HEADER}\n{''.join(blocks)}"


def _pattern(line: str) -> str:
    if re.search(r"\s[-=]>\s", line):
        raise AsrError("entries that point to a folder, with -> or =>, are not supported.")
    if not re.fullmatch(r""""(?:\\.|[^"\\])+"|'.+'|\S*[./]\S*""", line):
        raise AsrError(f'expected a pattern such as "*/name.lab", not {line[:40]!r}.')
    # A backslash before a letter is a Windows path, and no escape.
    return unquoted(re.sub(r"\\(?![0-3][0-7]{2}|[\"'])\\?", "/", line))


def _label(line: str) -> Label:
    """`[start [end]] name [score] {name [score]}`"""
    parts, times = re.findall(FIELD, line), list[float]()
    while len(times) < 2 and len(parts) > 1 and _NUMBER.fullmatch(parts[0]):
        times.append(float(parts.pop(0)) / TICKS_PER_SECOND)
    if times != sorted(times) or not all(0 <= time < 1e9 for time in times):
        raise AsrError(f"the times in {line[:40]!r} are out of order or out of range.")
    start, end = [*times, None, None][:2]
    name, *rest = parts
    score = float(rest[0]) if rest and _NUMBER.fullmatch(rest[0]) else None
    higher = [unquoted(part) for part in rest if not _NUMBER.fullmatch(part)]
    return Label(unquoted(name), start, end, score, higher[-1] if higher else None)
