"""Manifests: CSV files that list recordings and their transcripts."""

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from asr.data.readers.columns import Row, key_of, name_unused, roles, utterances_of
from asr.data.readers.locating import Locator
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.media import RECORDING_SUFFIXES
from asr.support.files import write_text
from asr.text.cells import disarmed, restored
from asr.text.reading import read_text

_COLUMNS = ("path", "text", "speaker", "start", "end", "video", "channel")
_HEADER_LINES = 1000  # that are not blank, among which it is looked for
_DELIMITERS = ",;\t|"
_LINE_WITH_RECORDING = re.compile(rf"(?i)\n.*({'|'.join(map(re.escape, RECORDING_SUFFIXES))})\b")


def read_manifest(path: str | Path, required: Sequence[str] = _COLUMNS[:2]) -> list[Utterance]:
    """Read a manifest. Rows with no transcript or with a missing recording are kept."""
    lines = read_text(path, short_lines=True).split("\n")
    header = _find_header(path, lines, required)
    name_unused(path, header.titles)
    rows = _with_whole_texts(path, [*_rows(path, lines, header)], header)
    named = ((number, _named(cells, header)) for number, cells, _ in rows)
    return utterances_of(path, named, Locator(Path(path).parent.resolve()).locate)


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
            "channel": utterance.channel,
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
    titles: list[str]
    names: list[str]  # of the columns' roles
    padded: bool  # whether spaces follow its delimiters


class _Line(NamedTuple):
    number: int
    cells: list[str]
    typed: list[str]  # the same with their leading spaces, unless quotes get in the way


def _find_header(path: str | Path, lines: list[str], required: Sequence[str]) -> _Header:
    numbered = enumerate(lines, start=1)
    filled = [*islice(((number, line) for number, line in numbered if line.strip()), _HEADER_LINES)]
    for number, line in filled:
        for delimiter in _DELIMITERS if len(line) < csv.field_size_limit() else ():
            # Splitting finds the line; parsing it respects delimiters inside quoted names.
            if {*required} <= {*roles(line.split(delimiter)[:_HEADER_LINES])}:
                titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                keys, names = [*map(key_of, titles)], roles(titles)
                for key, name in zip(keys, names, strict=True):
                    if name and keys.count(key) > 1:
                        raise AsrError(f"{path}, line {number}: two columns are named {key!r}.")
                if {*required} <= {*names}:
                    return _Header(number, delimiter, titles, names, f"{delimiter} " in line)

    advice = "A manifest starts with a header such as path,text,speaker."
    if not filled:
        raise AsrError(f"{path} is empty. {advice}")
    # The likeliest header is the first line with several cells: a title has one.
    number, line = next((item for item in filled if set(item[1]) & set(_DELIMITERS)), filled[0])
    names = roles(line.split(max(_DELIMITERS, key=line.count))[:_HEADER_LINES])
    missing = " or ".join(repr(name) for name in required if name not in names)
    raise AsrError(f"{path}, line {number}: no {missing} column in {line[:80]!r}. {advice}")


def _rows(path: str | Path, lines: list[str], header: _Header) -> Iterator[_Line]:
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
        is_header = key_of(cells[0]) == key_of(header.titles[0]) if cells else False
        if "".join(cells).strip() in ("", "```") or (is_header and roles(cells) == header.names):
            continue
        typed = next(csv.reader(body[first : reader.line_num], delimiter=header.delimiter))
        yield _Line(number, cells, typed if len(typed) == len(cells) else cells)


def _with_whole_texts(path: str | Path, rows: list[_Line], header: _Header) -> Iterator[_Line]:
    """Mend transcripts that were split at unquoted punctuation."""
    text = header.names.index("text") if "text" in header.names else len(header.names)
    width = max(index for index, title in enumerate(header.titles, start=1) if title.strip())
    after = [row.typed[text + 1] for row in rows if len(row.typed) > text + 1]
    usual = {cell for cell in after if not cell.startswith(" ")}
    is_padded = header.padded or (len(after) > 2 and not usual and len({*after}) < len(after))
    are_numbers = sum(cell.isdigit() for cell in after) > len(after) / 2

    def goes_on(before: str, cell: str, is_surplus: bool) -> bool:
        if not cell.strip() or (is_padded and text < width - 1):
            return False
        if not cell.startswith(" "):  # as in 2,000
            is_odd = uses[cell] == 1 and not are_numbers and may_be_digits
            return is_odd and before[-1:].isdigit() and bool(re.match(r"\d{2,3}( |$)", cell))
        return is_surplus or not (cell.strip() in usual or cell.strip()[0].isdigit())

    uses = Counter(after)
    may_be_digits = header.delimiter == "," and header.names[text + 1 : text + 2] in (
        [],
        ["speaker"],
    )
    for number, cells, typed in rows:
        stop, surplus = text + 1, len(cells) - width
        is_spaced = text > 0 and "".join(typed[text : text + 1]).startswith(" ")
        while stop < len(cells) and goes_on(typed[stop - 1], typed[stop], stop <= text + surplus):
            if is_spaced and stop > text + surplus:  # every delimiter has its space
                break
            stop += 1
        if stop > text + 1:
            cells = [*cells[:text], header.delimiter.join(typed[text:stop]), *cells[stop:]]
        if stop > text + 1 + max(surplus, 0):
            mark = "comma" if header.delimiter == "," else repr(header.delimiter)
            complain(
                f"{path}, line {number}: the {mark} in {cells[text][:80]!r} is probably part of "
                "the text, and is read so. Put the text in quotes to be sure."
            )
        if "".join(cells[len(header.names) :]).strip():
            raise AsrError(
                f"{path}, line {number}: {len(cells)} values, but the header has "
                f"{len(header.names)} columns. Put values that hold {header.delimiter!r} in quotes."
            )
        yield _Line(number, cells, typed)


def _named(cells: list[str], header: _Header) -> Row:
    pairs = zip(header.names, cells, strict=False)
    return {name: restored(cell.strip()) for name, cell in pairs if name}


def _relative(path: Path, folder: Path) -> str:
    # `folder` has its links resolved, so the recording's folder must too.
    path = path.parent.resolve() / path.name
    if path.anchor == folder.anchor:  # not another Windows drive
        path = Path(os.path.relpath(path, folder))
    return disarmed(path.as_posix())
