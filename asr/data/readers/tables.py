"""Tables of recordings: manifests, Common Voice's, and the JSON of NeMo and Hugging Face."""

import json
import re
from pathlib import Path
from typing import Any

from asr.data.readers.columns import Row, name_unused, roles, utterances_of
from asr.data.readers.locating import Recordings
from asr.data.readers.manifest import read_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.text.reading import read_text

JSON_SUFFIXES = (".json", ".jsonl")
_HEADER_LINES = 10  # a title may come first


def read_table(path: Path, required: tuple[str, ...] = ("path", "text")) -> list[Utterance]:
    if path.suffix.lower() in JSON_SUFFIXES:
        return read_json(path, required)
    lines = read_text(path, short_lines=True).split("\n")  # tabs at the ends count
    for number, line in enumerate(lines[:_HEADER_LINES], start=1):
        delimiter = max("\t,;", key=line.count)
        names = [cell.strip(' "').casefold() for cell in line.split(delimiter)]
        if "path" in names and "sentence" in names and "text" not in names:
            return _read_common_voice(path, delimiter, number, lines)
    return read_manifest(path, required)


def lists_recordings(path: Path) -> bool:
    """Whether a table has columns of paths and of words, unlike one of speakers or of results."""
    if path.suffix.lower() in JSON_SUFFIXES:
        rows = [re.findall(r'"(\w+)"\s*:', read_text(path)[:10_000])]
    else:
        lines = read_text(path, short_lines=True).lstrip().split("\n", _HEADER_LINES)[:-1]
        rows = [re.split("[,;\t|]", line) for line in lines]
    return any({"path", "text"} <= {*roles(row)} for row in rows)


def _read_common_voice(path: Path, delimiter: str, first: int, lines: list[str]) -> list[Utterance]:
    titles, rows = _cells(lines[first - 1], delimiter), []
    name_unused(path, titles)
    names, recordings = roles(titles), Recordings(path.parent)
    for number, line in enumerate(lines[first:], first + 1):
        cells = _cells(line, delimiter)
        if cells == titles or not any(cells):
            continue
        row = dict(zip(names, cells, strict=False))
        if not row.get("path") or "text" not in row or len(cells) > len(names):
            raise AsrError(f"{path}, line {number}: expected the header's {len(names)} values.")
        rows.append((number, row))
    return utterances_of(path, rows, lambda c: recordings.at(f"clips/{c}", c, f"clips/{c}.mp3"))


def _cells(line: str, delimiter: str) -> list[str]:
    """Unlike in CSV, a quote that does not enclose its whole cell belongs to the sentence."""
    cell = rf'{delimiter} *(?:"((?:[^"\t]|"")*)" *(?={delimiter}|$)|([^{delimiter}]*))'
    found = re.findall(cell, delimiter + line)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]


def read_json(path: Path, required: tuple[str, ...] = ("path", "text")) -> list[Utterance]:
    """An object on each line, or a list of them."""
    text, records = read_text(path), list[tuple[int, Any]]()
    is_list = text.lstrip().startswith("[")
    for number, line in enumerate([text] if is_list else text.split("\n"), start=1):
        try:
            if line.strip():
                records += (
                    enumerate(json.loads(line), 1) if is_list else [(number, json.loads(line))]
                )
        except (ValueError, RecursionError) as error:
            raise AsrError(f"{path}, line {number}: this is not JSON ({error}).") from error
    for number, record in records:
        if not isinstance(record, dict) or "path" not in roles([*record]):
            raise AsrError(f"{path}, line {number}: expected an audio_filepath or a file_name.")
    titles = [*dict.fromkeys(key for _, record in records for key in record)]
    if missing := [name for name in required if name not in roles(titles)]:
        raise AsrError(f"{path} has no {missing[0]!r} in any of its {len(records)} entries.")
    name_unused(path, [title for title in titles if title != "duration"])
    rows = ((number, _row(record)) for number, record in records)
    return utterances_of(path, rows, Recordings(path.parent).at)


def _row(record: dict[str, Any]) -> Row:
    values = (value.get("path") if isinstance(value, dict) else value for value in record.values())
    pairs = zip(roles([*record]), values, strict=True)
    return {
        name: f"{value:.6f}" if isinstance(value, float) else str(value)
        for name, value in pairs
        if value is not None
    }
