"""The transcript of one recording: plain text, HTK's labels, TIMIT's, a TextGrid or subtitles."""

import re
from pathlib import Path
from typing import NamedTuple

from asr.data.readers.word_labels import thesis_sentence
from asr.errors import AsrError
from asr.formats.htk.labels import read_labels, words_of
from asr.formats.htk.strings import is_marker
from asr.text.reading import read_text

SUFFIXES = (".txt", ".lab", ".textgrid", ".wrd", ".srt", ".vtt")  # the first that exists is read

_TIMED = re.compile(r"\s*(\d+)[ \t]+(\d+)[ \t]+(?=\S)")
_LEAST_SAMPLES = 1000  # in a line of TIMIT's; a smaller number is a word
_PRAAT_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<!\S)([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?!\S)')
_WORD_TIER = re.compile(r"(?i)(.*?)[\s_-]*(?:words?|palavras?|ort|orthography)")
_PHONE_TIER = re.compile(r"(?i)phon|fon|syl|s[ií]l[aá]b|\bmau\b|\bkan\b|tone|comment|note")
_CLOCK = r"((?:\d+:)?\d+:\d+[.,]\d+)"
_CUE = re.compile(rf"^{_CLOCK} *--> *{_CLOCK}.*\n((?:.+\n?)*)", re.MULTILINE)


class Turn(NamedTuple):
    text: str
    speaker: str = ""
    start: float = 0.0  # seconds
    end: float | None = None


def read_transcript(path: Path) -> str:
    return " ".join(turn.text for turn in read_turns(path))


def read_turns(path: Path) -> list[Turn]:
    """The whole recording's words, or a turn for each span that has a sentence of its own."""
    text, suffix = read_text(path), path.suffix.lower()
    if "ooTextFile" in text[:100]:
        return _textgrid(path, text)
    if suffix in (".srt", ".vtt"):
        return [
            Turn(" ".join(re.sub("<[^>]*>", "", words).split()), "", _seconds(start), _seconds(end))
            for start, end, words in _CUE.findall(text)
        ]
    if suffix == ".lab" and _TIMED.match(text):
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


def _seconds(clock: str) -> float:
    parts = clock.replace(",", ".").split(":")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))


def _textgrid(path: Path, text: str) -> list[Turn]:
    """Tiers of words give one transcript. Any others, but for phones, are speakers' sentences."""
    tiers = _tiers(path, text)
    named = [(found[1], own) for name, own in tiers if (found := _WORD_TIER.fullmatch(name))]
    named = named or [(name, own) for name, own in tiers if not _PHONE_TIER.search(name)]
    if not named:
        raise AsrError(f"{path} has no tier of words or sentences. Name one 'words'.")
    turns = [
        turn._replace(speaker=name if len(named) > 1 else "")
        for name, own in named
        for turn in own
        if turn.text and not is_marker(turn.text)
    ]
    turns.sort(key=lambda turn: turn.start)
    if any(" " in turn.text for turn in turns):
        return turns
    return [Turn(" ".join(turn.text for turn in turns))]


def _tiers(path: Path, text: str) -> list[tuple[str, list[Turn]]]:
    """Praat's long and short forms differ only in the labels around their values."""
    values = (number or quoted.replace('""', '"') for quoted, number in _PRAAT_VALUE.findall(text))
    tiers = []
    try:
        *_, count = (next(values) for _ in range(5))
        for _ in range(int(count)):
            kind, name, _, _, size = [next(values) for _ in range(5)]
            width = 3 if kind == "IntervalTier" else 2
            rows = [[next(values) for _ in range(width)] for _ in range(int(size))]
            if kind == "IntervalTier":
                turns = [Turn(" ".join(s.split()), "", float(a), float(b)) for a, b, s in rows]
                tiers.append((name, turns))
    except (StopIteration, RuntimeError, ValueError) as error:
        raise AsrError(f"{path} is a TextGrid that is damaged or cut short.") from error
    return tiers
