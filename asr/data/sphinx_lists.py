"""Reading the lists of a corpus laid out for SphinxTrain."""

import re
from pathlib import Path

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.text.reading import read_text

_TRANSCRIPT = re.compile(r"(?P<text>.*)\((?P<name>[^()]+)\)")


def read_sphinx_lists(folder: Path, name: str) -> list[Utterance]:
    """Join `etc/NAME.fileids` and `etc/NAME.transcription`. A speaker is a folder under `wav`."""
    fileids, transcription = (folder / f"etc/{name}.{end}" for end in ("fileids", "transcription"))
    texts = {}
    for number, line in _lines(transcription):
        if not (found := _TRANSCRIPT.fullmatch(line)):
            raise AsrError(f"{transcription}, line {number}: expected 'WORDS (recording)'.")
        words = [word for word in found["text"].split() if word not in ("<s>", "</s>")]
        texts[found["name"]] = " ".join(words)

    utterances = []
    for number, line in _lines(fileids):
        listed = f"wav/{line}.wav"
        path = folder / listed
        if path.stem not in texts:
            raise AsrError(f"{fileids}, line {number}: {path.stem} is not in {transcription.name}.")
        utterances.append(Utterance(path, texts[path.stem], path.parent.name, listed_as=listed))
    return utterances


def _lines(path: Path) -> list[tuple[int, str]]:
    lines = enumerate(read_text(path).split("\n"), 1)
    return [(number, line.strip()) for number, line in lines if line.strip()]
