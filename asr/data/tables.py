"""Tables of recordings: our manifests, and Common Voice's."""

import re
from pathlib import Path

from asr.data.locating import Recordings
from asr.data.manifest import read_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.text.reading import numbered_lines

_HEADER_LINES = 10  # a title may come first


def read_table(path: Path) -> list[Utterance]:
    lines = numbered_lines(path)
    for index, (_, line) in enumerate(lines[:_HEADER_LINES]):
        names = [name.strip().strip('"').casefold() for name in line.split("\t")]
        if "path" in names and "sentence" in names and "text" not in names:
            return _read_common_voice(path, names, lines[index + 1 :])
    return read_manifest(path)


def lists_recordings(path: Path) -> bool:
    """Whether a table has a column of paths, unlike one of speakers or of results."""
    head = "\n".join(line for _, line in numbered_lines(path)[:_HEADER_LINES])
    return all(re.search(rf"(?i)\b({name})\b", head) for name in ("path", "text|sentence"))


def _read_common_voice(
    path: Path, names: list[str], lines: list[tuple[int, str]]
) -> list[Utterance]:
    """Its quotes belong to the sentences and need not be closed, so this is not CSV."""
    recordings, utterances = Recordings(path.parent), []
    for number, line in lines:
        cells = [_unquoted(cell.strip()) for cell in line.split("\t")]
        row = dict(zip(names, cells, strict=False))
        if [cell.casefold() for cell in cells] == names:
            continue
        if not row.get("path") or len(cells) > len(names):
            raise AsrError(f"{path}, line {number}: expected {len(names)} values between tabs.")
        clip = row["path"]
        file = recordings.at(f"clips/{clip}", clip, f"clips/{clip}.mp3")
        text = " ".join(row.get("sentence", "").split())
        utterances.append(Utterance(file, text, row.get("client_id", ""), listed_as=clip))
    return utterances


def _unquoted(cell: str) -> str:
    """Undo a spreadsheet's quoting, which some releases have too."""
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*"', cell) else cell
