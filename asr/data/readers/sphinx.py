"""Reading the lists of a corpus laid out for SphinxTrain."""

import re
from collections import Counter
from pathlib import Path, PurePosixPath

from asr.data.readers.locating import Recordings
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.formats.htk.strings import is_marker
from asr.media import RECORDING_SUFFIXES
from asr.text.reading import numbered_lines

_TRANSCRIPT = re.compile(r"(?P<text>.*)\((?P<name>[^()]+)\)")
_ENTRY = re.compile(r"(?P<file>.+?)(\s+(?P<start>\d{1,9})\s+(?P<end>\d{1,9})\s+(?P<name>\S+))?")
_FILLER = re.compile(r"\+\+.+\+\+")
_FRAMES_PER_SECOND = 100


def read_sphinx_lists(fileids: Path) -> list[Utterance]:
    """Join `NAME.fileids` and `NAME.transcription`. A speaker is a folder under `wav`."""
    transcription = fileids.with_suffix(".transcription")
    transcripts = [_transcript(transcription, *line) for line in numbered_lines(transcription)]
    uses, texts = Counter(name for name, _ in transcripts), dict(transcripts)
    root = fileids.parent.parent if fileids.parent.name == "etc" else fileids.parent
    recordings, lines, utterances = Recordings(root), numbered_lines(fileids), []
    suffixes = list(RECORDING_SUFFIXES)
    for index, (number, line) in enumerate(lines):
        entry = _ENTRY.fullmatch(line.replace("\\", "/"))
        assert entry  # any line with text matches
        file = PurePosixPath(entry["file"])
        name = entry["name"] or file.name
        # Speakers may share file names, and then only the order tells which line is whose.
        if len(lines) == len(transcripts) and transcripts[index][0] == name:
            text = transcripts[index][1]
        elif uses[name] == 1:
            text = texts[name]
        else:
            cause = "is several times, in another order," if uses[name] else "is not"
            raise AsrError(f"{fileids}, line {number}: {name} {cause} in {transcription.name}.")
        path = recordings.at(*(f"{top}{file}{end}" for top in ("wav/", "") for end in suffixes))
        suffixes.sort(key=lambda suffix: suffix != path.suffix)
        start, end = (int(entry[key] or 0) / _FRAMES_PER_SECOND for key in ("start", "end"))
        listed, speaker = f"wav/{file}{path.suffix}", file.parent.name
        utterances.append(
            Utterance(
                path, text, speaker, start=start, end=end or None, listed_as=listed, name=name
            )
        )
    return utterances


def _transcript(path: Path, number: int, line: str) -> tuple[str, str]:
    if not (found := _TRANSCRIPT.fullmatch(line)):
        raise AsrError(f"{path}, line {number}: expected 'WORDS (recording)'.")
    return re.split(r"[/\\]", found["name"].strip())[-1], spoken(found["text"])


def spoken(text: str) -> str:
    """Without silences, fillers and the numbers of pronunciations."""
    words = (re.sub(r"(?<=.)\(\d+\)$", "", word) for word in text.split())
    return " ".join(word for word in words if not is_marker(word) and not _FILLER.fullmatch(word))
