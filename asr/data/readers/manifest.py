"""Manifests: CSV files that list recordings and their transcripts."""

import csv
import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from asr.data.readers.seconds import SecondsReader
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.files import write_text
from asr.text.cells import disarmed, restored
from asr.text.reading import read_text

_COLUMNS = ("path", "text", "speaker", "start", "end", "video")
_DELIMITERS = ",;\t|"
_LINE_WITH_RECORDING = re.compile(
    r"\n.*\.(wav|flac|ogg|opus|mp3|m4a|aac|mp4|m4v|mpe?g|avi|mov|webm|mkv)\b", re.IGNORECASE
)


def read_manifest(path: str | Path, required: Sequence[str] = _COLUMNS[:2]) -> list[Utterance]:
    """Read a manifest. Rows with no transcript or with a missing recording are kept."""
    lines = read_text(path).split("\n")
    header = _find_header(path, lines, required)
    locator = Locator(Path(path).parent.resolve())
    rows = list(_rows(path, lines, header))
    seconds = SecondsReader(row.get(name, "") for _, row in rows for name in ("start", "end"))
    utterances = []
    for number, row in rows:
        try:
            utterances.append(_utterance(row, locator, seconds))
        except AsrError as error:
            raise AsrError(f"{path}, line {number}: {error}") from None
    return utterances


def write_manifest(path: str | Path, utterances: Iterable[Utterance]) -> None:
    """Write a manifest, with paths relative to it and only the optional columns in use."""
    folder = Path(path).parent.resolve()
    rows = [
        {
            "path": _relative(utterance.path, folder),
            "text": disarmed(utterance.text),
            "speaker": disarmed(utterance.speaker),
            "start": utterance.start or None,
            "end": utterance.end,
            "video": utterance.video and _relative(utterance.video, folder),
        }
        for utterance in utterances
    ]
    columns = [*_COLUMNS[:2], *(name for name in _COLUMNS[2:] if any(row[name] for row in rows))]
    table = io.StringIO()
    writer = csv.DictWriter(table, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(Path(path), table.getvalue())


@dataclass(frozen=True)
class _Header:
    number: int  # of its line, from 1
    delimiter: str
    names: list[str]
    padded: bool  # whether spaces follow its delimiters


def _find_header(path: str | Path, lines: list[str], required: Sequence[str]) -> _Header:
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS:
            names = _names(line.split(delimiter))
            if {*required} <= {*names}:
                # Splitting finds the line; parsing it respects delimiters inside quoted names.
                names = _names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
                for name in _COLUMNS:
                    if names.count(name) > 1:
                        raise AsrError(f"{path}, line {number}: two columns are named {name!r}.")
                if {*required} <= {*names}:
                    return _Header(number, delimiter, names, f"{delimiter} " in line)

    advice = "A manifest starts with a header such as path,text,speaker."
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    if not filled:
        raise AsrError(f"{path} is empty. {advice}")
    # The likeliest header is the first line with several cells: a title has one.
    number, line = next((item for item in filled if set(item[1]) & set(_DELIMITERS)), filled[0])
    names = _names(line.split(max(_DELIMITERS, key=line.count)))
    missing = " or ".join(repr(name) for name in required if name not in names)
    raise AsrError(f"{path}, line {number}: no {missing} column in {line[:80]!r}. {advice}")


def _names(cells: list[str]) -> list[str]:
    return [cell.strip().strip('"').strip().casefold() for cell in cells]


def _rows(path: str | Path, lines: list[str], header: _Header) -> Iterator[tuple[int, dict]]:
    """Yield the line number and the cells, by column name, of each row that is not blank."""
    # Only a quote that is never closed makes a row reach the extra line.
    body = [f"{line}\n" for line in [*lines[header.number :], ""]]
    reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    while (first := reader.line_num) < len(body) - 1:
        number = header.number + first + 1
        try:
            cells = next(reader)
        except csv.Error as error:
            raise AsrError(f"{path}, line {number}: {error}. Is a quote left open?") from error
        if reader.line_num == len(body) or any(map(_LINE_WITH_RECORDING.search, cells)):
            raise AsrError(f"{path}, line {number}: a quote is opened and not closed.")
        if "".join(cells).strip() in ("", "```") or _names(cells) == header.names:
            continue
        cells = _rejoin_text(cells, body[first : reader.line_num], header)
        if "".join(cells[len(header.names) :]).strip():
            raise AsrError(
                f"{path}, line {number}: {len(cells)} values, but the header has "
                f"{len(header.names)} columns. Put values that hold {header.delimiter!r} in quotes."
            )
        values = (restored(cell.strip()) for cell in cells)
        yield number, dict(zip(header.names, values, strict=False))


def _rejoin_text(cells: list[str], source: list[str], header: _Header) -> list[str]:
    """Mend a transcript split at unquoted punctuation, which the space after it gives away."""
    if "text" not in header.names:
        return cells
    text = header.names.index("text")
    width = max(index for index, name in enumerate(header.names, start=1) if name)
    surplus = len(cells) - width
    if surplus <= 0 or (header.padded and text < width - 1):
        return cells
    unstripped = next(csv.reader(source, delimiter=header.delimiter))
    if len(unstripped) != len(cells):
        return cells
    stop = text + 1
    while stop <= text + surplus and unstripped[stop].startswith(" ") and cells[stop].strip():
        stop += 1
    return [*cells[:text], header.delimiter.join(unstripped[text:stop]), *cells[stop:]]


class Locator:
    """Finds recordings, also those listed on a system that spells file names differently."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def locate(self, listed: str) -> Path:
        for spelling in (listed, listed.replace("\\", "/")):
            path = Path(os.path.normpath(self._folder / spelling))
            if os.path.lexists(path):
                return path
        found = Path(path.anchor)
        for part in path.parts[1:]:
            matches = self._listing(found).get(_folded(part), [])
            found /= matches[0] if len(matches) == 1 else part
        return found

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            self._listings[folder] = defaultdict(list)
            with suppress(OSError, UnicodeError):
                for entry in folder.iterdir():
                    name = os.fsencode(entry.name).decode(errors="replace")  # whatever the locale
                    self._listings[folder][_folded(name)].append(entry.name)
        return self._listings[folder]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _utterance(row: dict[str, str], locator: Locator, seconds: SecondsReader) -> Utterance:
    listed = row.get("path") or row.get("video")
    if not listed:
        raise AsrError("the path is empty.")
    start, end = (seconds.read(row.get(name, ""), name) for name in ("start", "end"))
    start = start or 0.0
    if end is not None and end <= start:
        raise AsrError(f"the end ({end:g} s) is not after the start ({start:g} s).")
    text, speaker = (" ".join(row.get(name, "").split()) for name in ("text", "speaker"))
    video = locator.locate(row["video"]) if row.get("video") else None
    return Utterance(locator.locate(listed), text, speaker, start, end, listed, video=video)


def _relative(path: Path, folder: Path) -> str:
    # `folder` has its links resolved, so the recording's folder must too.
    path = path.parent.resolve() / path.name
    if path.anchor == folder.anchor:  # not another Windows drive
        path = Path(os.path.relpath(path, folder))
    return disarmed(path.as_posix())
