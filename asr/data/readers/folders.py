"""Corpora with no list: a transcript beside each recording, or a folder for each word."""

import re
import unicodedata
from pathlib import Path

from asr.data.readers.locating import entries, recordings_under
from asr.data.utterance import Utterance
from asr.formats.htk.labels import read_labels, words_of
from asr.text.reading import read_text

_TRANSCRIPT_SUFFIXES = (".txt", ".TXT", ".lab", ".LAB")
_TIMED = re.compile(r"\s*\d+[ \t]+\d+[ \t]+\S")


def has_transcripts(folder: Path) -> bool:
    return any(map(_transcript_file, recordings_under(folder)))


def read_transcribed_folder(folder: Path) -> list[Utterance]:
    """The speaker is the subfolder that a recording is in, if any."""
    return [
        _utterance(path, transcript_beside(path), folder, speaker_level=0)
        for path in recordings_under(folder)
    ]


def transcript_beside(recording: Path) -> str:
    """The words of `NAME.txt` or `NAME.lab`; nothing if there is neither."""
    if not (path := _transcript_file(recording)):
        return ""
    text = read_text(path)
    if path.suffix.lower() == ".lab" and _TIMED.match(text):
        return " ".join(word for labels in read_labels(path).values() for word in words_of(labels))
    return " ".join(text.split())


def word_folders(folder: Path) -> list[Path]:
    """The subfolders with recordings. A name such as `_noise` is not a word."""
    inner = (path for path in entries(folder) if path.is_dir() and not path.name.startswith("_"))
    return [path for path in inner if any(recordings_under(path))]


def read_word_folders(folder: Path) -> list[Utterance]:
    """`WORD/take.wav`, or `WORD/SPEAKER/take.wav`."""
    return [
        _utterance(path, unicodedata.normalize("NFC", word.name), folder, speaker_level=1)
        for word in word_folders(folder)
        for path in recordings_under(word)
    ]


def _utterance(path: Path, text: str, folder: Path, speaker_level: int) -> Utterance:
    listed = path.relative_to(folder)
    speaker = "".join(listed.parent.parts[speaker_level : speaker_level + 1])
    return Utterance(path, text, unicodedata.normalize("NFC", speaker), listed_as=listed.as_posix())


def _transcript_file(recording: Path) -> Path | None:
    stems = (recording.stem, recording.name)
    paths = (recording.with_name(stem + end) for stem in stems for end in _TRANSCRIPT_SUFFIXES)
    return next((path for path in paths if path.is_file()), None)
