"""SubRip and WebVTT, as editors and video sites write them."""

import html
import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from asr.data.utterance import Turn
from asr.errors import AsrError

_CLOCK = r"(?:(\d{1,4}): ?)?(\d{1,4}): ?(\d\d?)(?:[.,] ?(\d{1,9})|:(\d{3}))?"
_TIMES = re.compile(rf"{_CLOCK}\s*(?:[-–—]+ ?>|→)\s*{_CLOCK}(?:\s.*)?")
_MEANT_AS_TIMES = re.compile(r"[-\d].*-->|-->\s*\d|.*\d:\d.*-->|\d+:\d+:\d+[.,]\d")
_NO_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]*)>")
# Anything else in angle brackets, such as <laughs>, is the transcriber's.
_MARKUP = re.compile(
    r"(?i)<rt>.*?</rt>|</?(?:[biusvc]|em|font|span|lang|ruby)(?:[.\s][^<>]*)?>|<[\d:.]+>|\{\\[^{}]*\}"
)
_ENTITY = re.compile(r"&#?\w{1,32};")
_UNSPOKEN = re.compile(r">>+|[♪♫]|^\s*[-–](?!\d)")  # new speakers, and music
_FLASH = 0.05  # seconds; no one reads a cue so short


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[tuple[str, str]]  # the voice and its words


def read_subtitles(path: Path, text: str) -> list[Turn]:
    """A turn for each voice of each cue, in the order of time."""
    cues = sorted(_cues(path, text), key=lambda cue: cue.start)
    turns = []
    for start, end, lines in _unrolled(cues):
        # One with no length lasts until the next.
        until = end if end > start else next((c.start for c in cues if c.start > start), None)
        for voice, own in groupby(lines, key=lambda line: line[0]):
            turns.append(Turn(" ".join(words for _, words in own), voice, start, until))
    return turns


def _cues(path: Path, text: str) -> Iterator[_Cue]:
    """Lines of times divide them, since blank lines are often missing or misplaced."""
    lines = [line.strip() for line in text.split("\n")]
    is_vtt = path.suffix.lower() == ".vtt" or text.lstrip().startswith("WEBVTT")
    times, body, is_comment = None, list[str](), False
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    for (number, line), (next_number, after) in pairwise([*filled, (0, "")]):
        starts_block = number == 1 or not lines[number - 2]
        ends_block = next_number != number + 1
        if starts_block:
            is_comment = is_vtt and bool(_NO_CUE.match(line))
        if ends_block:  # a cue's number may stand apart from its times
            is_name = line.isdecimal() and starts_block and bool(body)
        else:
            is_name = line.isdecimal() or (is_vtt and starts_block)
        if found := _TIMES.fullmatch(line):
            if times:
                yield _Cue(*times, [*_spoken(body)])
            times, body = (_seconds(*found.groups()[:5]), _seconds(*found.groups()[5:])), []
            is_comment = False
            if times[1] < times[0]:
                raise AsrError(f"{path}, line {number}: the cue ends before it starts.")
        elif _MEANT_AS_TIMES.match(line):
            raise _no_times(path, number, line)
        elif is_comment or (is_name and (_are_times(after) or not after)):
            continue
        elif line.isdecimal() and starts_block and not ends_block:  # a cue's number, and no times
            raise _no_times(path, number + 1, after)
        else:  # what comes before the first cue is a title
            body.append(line)
    if times:
        yield _Cue(*times, [*_spoken(body)])
    elif body:
        raise _no_times(path, lines.index(body[0]) + 1, body[0])


def _are_times(line: str) -> bool:
    return bool(_TIMES.fullmatch(line) or _MEANT_AS_TIMES.match(line))


def _no_times(path: Path, number: int, line: str) -> AsrError:
    return AsrError(
        f"{path}, line {number}: expected times such as 00:01:02,500 --> 00:01:04,000, "
        f"not {line[:80]!r}."
    )


def _seconds(hours: str, minutes: str, seconds: str, fraction: str, thousandths: str) -> float:
    whole = 3600 * int(hours or 0) + 60 * int(minutes) + int(seconds)
    return float(f"{whole}.{fraction or thousandths or 0}")


def _spoken(lines: list[str]) -> Iterator[tuple[str, str]]:
    voice = ""
    for line in lines:
        for index, part in enumerate(_VOICE.split(line)):
            if index % 2:
                voice = _plain(part)
            elif words := " ".join(_UNSPOKEN.sub(" ", _plain(part)).split()):
                yield voice, words


def _plain(text: str) -> str:
    text = _MARKUP.sub("", re.sub(r"(?i)<br ?/?>", " ", text))
    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    return " ".join(re.sub("[\u200e\u200f\u2060]", "", text).split())


def _unrolled(cues: list[_Cue]) -> list[_Cue]:
    """Rolling captions show each line again above the next. Elsewhere, a repeat was spoken."""
    repeats = [(cue, _repeated(earlier, cue)) for earlier, cue in pairwise(cues)]
    rolled = sum(0 < n < len(c.lines) or (n > 0 and c.end - c.start < _FLASH) for c, n in repeats)
    if 2 * rolled <= sum(bool(earlier.lines and cue.lines) for earlier, cue in pairwise(cues)):
        return cues
    return [cues[0], *(cue._replace(lines=cue.lines[count:]) for cue, count in repeats)]


def _repeated(earlier: _Cue, cue: _Cue) -> int:
    """How many of its first lines were the last of the one before."""
    counts = range(min(len(earlier.lines), len(cue.lines)), 0, -1)
    return next((n for n in counts if earlier.lines[-n:] == cue.lines[:n]), 0)
