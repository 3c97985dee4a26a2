"""Tables of recordings: our manifests, and Common Voice's."""

import re
from pathlib import Path

from asr.data.readers.locating import Recordings
from asr.data.readers.manifest import read_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.text.reading import numbered_lines, read_text

_HEADER_LINES = 10  # a title may come first


def read_table(path: Path) -> list[Utterance]:
    lines = list(enumerate(read_text(path).split("\n"), start=1))  # tabs at the ends count
    for index, (_, line) in enumerate(lines[:_HEADER_LINES]):
        delimiter = max("\t,;", key=line.count)
        names = _names(line.split(delimiter))
        if "path" in names and "sentence" in names and "text" not in names:
            return _read_common_voice(path, names, delimiter, lines[index + 1 :])
    return read_manifest(path)


def lists_recordings(path: Path) -> bool:
    """Whether a table has a column of paths, unlike one of speakers or of results."""
    head = "\n".join(line for _, line in numbered_lines(path)[:_HEADER_LINES])
    return all(re.search(rf"(?i)\b({name})\b", head) for name in ("path", "text|sentence"))


def _read_common_voice(
    path: Path, names: list[str], delimiter: str, lines: list[tuple[int, str]]
) -> list[Utterance]:
    recordings, utterances = Recordings(path.parent), []
    for number, line in lines:
        cells = _cells(line, delimiter)
        row = dict(zip(names, cells, strict=False))
        if _names(cells) == names or not any(cells):
            continue
        if not row.get("path") or "sentence" not in row or len(cells) > len(names):
            raise AsrError(f"{path}, line {number}: expected the header's {len(names)} values.")
        clip = row["path"]
        file = recordings.at(f"clips/{clip}", clip, f"clips/{clip}.mp3")
        text = " ".join(row["sentence"].split())
        utterances.append(Utterance(file, text, row.get("client_id", ""), listed_as=clip))
    return utterances


def _names(cells: list[str]) -> list[str]:
    return [cell.strip(' "').casefold().replace(" ", "_") for cell in cells]


def _cells(line: str, delimiter: str) -> list[str]:
    """Unlike in CSV, a quote that does not enclose its whole cell belongs to the sentence."""
    cell = rf'{delimiter} *(?:"((?:[^"\t]|"")*)" *(?={delimiter}|$)|([^{delimiter}]*))'
    found = re.findall(cell, delimiter + line)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in found]
