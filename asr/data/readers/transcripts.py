"""The transcript of one recording: plain text, HTK's labels, TIMIT's, a TextGrid or subtitles."""

import re
from pathlib import Path

from asr.data.readers.subtitles import read_subtitles
from asr.data.readers.textgrids import TierChoice, is_textgrid, read_textgrid
from asr.data.readers.word_labels import thesis_sentence
from asr.data.utterance import Turn
from asr.formats.htk.labels import read_labels, words_of
from asr.text.reading import read_text

SUFFIXES = (".txt", ".lab", ".textgrid", ".wrd", ".srt", ".vtt")  # the first that exists is read

_TIMED = re.compile(r"\s*(\d+)[ \t]+(\d+)[ \t]+(?=\S)")
_LEAST_SAMPLES = 1000  # in a line of TIMIT's; a smaller number is a word


def read_transcript(path: Path) -> str:
    return " ".join(turn.text for turn in read_turns(path))


def read_turns(path: Path, choice: TierChoice | None = None) -> list[Turn]:
    """The whole recording's words, or a turn for each span that has a sentence of its own.

    Args:
        choice: of a TextGrid's tiers. Whoever gives one tells the user of it.
    """
    text, suffix = read_text(path), path.suffix.lower()
    if is_textgrid(path, text):
        turns = read_textgrid(path, text, own := choice or TierChoice())
        if not choice:
            own.tell()
        return turns
    if suffix in (".srt", ".vtt"):
        return read_subtitles(path, text)
    if suffix in (".lab", ".rec") and _TIMED.match(text):
        return [
            Turn(" ".join(w for labels in read_labels(path).values() for w in words_of(labels)))
        ]
    if (sentence := thesis_sentence(text)) is not None:
        return [Turn(sentence)]
    lines = [line for line in text.split("\n") if line.strip()]
    if is_timit(lines):
        lines = [_TIMED.sub("", line, 1) for line in lines]
    return [Turn(" ".join(" ".join(lines).split()))]


def is_timit(lines: list[str]) -> bool:
    """Whether each starts with the numbers of its first and last samples."""
    spans = [(int(m[1]), int(m[2])) for line in lines if (m := _TIMED.match(line))]
    return len(spans) == len(lines) > 0 and spans[-1][1] - spans[0][0] >= _LEAST_SAMPLES
