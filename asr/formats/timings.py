"""When words and phones were spoken, and the file formats that say so. Times are in seconds."""

import json
import math
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from asr.recognition.transcript import Transcript, Word

_Interval = tuple[str, float, float]  # label, start, end
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_OPTIONAL = ("phones", "missing")

_LINE = 42  # characters; a cue has up to two lines
_LONGEST_CUE, _SHORTEST_CUE, _PAUSE_BETWEEN_CUES = 7.0, 1.0, 0.7  # seconds
# The seconds of a pause that a mark counts for.
_PUNCTUATION = dict.fromkeys(".?!。？！", 0.65) | dict.fromkeys(",;:，、", 0.3)
# SubRip has no escapes, so an invisible word joiner breaks up tags, entities and arrows.
_OPENS_MARKUP = re.compile(r"[<{\\]|&(?=#?\w+;)|--(?=>)")

SUFFIXES = {
    "text": "txt",
    "json": "json",
    "ctm": "ctm",
    "phone-ctm": "phones.ctm",
    "slf": "slf",
    "srt": "srt",
    "textgrid": "TextGrid",
}


def as_json(
    path: str | os.PathLike[str], words: Sequence[Word], extra: dict[str, Any] | None = None
) -> str:
    """One line, without its line end. `phones` and `missing` are left out unless they hold."""
    record = {
        "path": os.fspath(path),
        "text": " ".join(word.word for word in words),
        "words": [{k: v for k, v in asdict(w).items() if v or k not in _OPTIONAL} for w in words],
    }
    line = json.dumps(record | (extra or {}), ensure_ascii=False)
    # Terminals obey some of these, or end a line there. Surrogates are a file name's stray bytes.
    return re.sub("[\x7f-\x9f\u2028-\u202e\ud800-\udfff]", lambda m: f"\\u{ord(m[0]):04x}", line)


def as_record(transcript: Transcript) -> dict[str, Any]:
    """As the servers send it."""
    words = [
        {"word": w.word, "start": w.start, "end": w.end, "confidence": w.confidence}
        for w in transcript.words
    ]
    return {"text": transcript.text, "words": words} | details(transcript)


def details(transcript: Transcript) -> dict[str, Any]:
    """All that its JSON holds besides the words."""

    def summary(own: Transcript) -> dict[str, Any]:
        found = {name: getattr(own, name) for name in ("confidence", "score", "meaning", "intent")}
        optional = {"slots": own.slots, "channel": own.channel, "written": own.written}
        optional["spoken"] = own.spoken
        found |= {"outside": True} if own.outside else {}
        return found | {name: value for name, value in optional.items() if value is not None}

    others = [{"text": other.text} | summary(other) for other in transcript.alternatives]
    found = {"rejected": transcript.rejected} | summary(transcript) | {"alternatives": others}
    sentences = [{"text": own.text} | details(own) for own in transcript.sentences]
    return found | ({"sentences": sentences} if sentences else {})


def as_ctm(name: str, words: Sequence[Word], phones: bool = False, channel: int = 1) -> str:
    """Lines of `name channel start duration word confidence`. Phones have no confidence."""
    name = re.sub("^;;", "__", _field(name))  # which would make every line a comment

    def line(label: str, start: float, end: float) -> str:
        # Rounding the ends first keeps neighbours from overlapping.
        start, end = round(start, 3), round(end, 3)
        return f"{name} {channel} {start:.3f} {end - start:.3f} {_field(label)}"

    if phones:
        return "".join(f"{line(*phone)}\n" for phone in _phones(words))
    return "".join(f"{line(w.word, w.start, w.end)} {w.confidence:.3f}\n" for w in words)


def as_textgrid(words: Sequence[Word] | Mapping[Any, Sequence[Word]], duration: float) -> str:
    """Praat's long text format, with the tiers `words` and `phones`, perhaps for each channel."""
    tiers = {}
    for channel, own in words.items() if isinstance(words, Mapping) else [(None, words)]:
        prefix = f"channel {channel} - " if channel else ""
        tiers[f"{prefix}words"] = [(word.word, word.start, word.end) for word in own]
        tiers[f"{prefix}phones"] = _phones(own)
    duration = max([duration, *(end for tier in tiers.values() for _, _, end in tier)])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *_extent(0, duration, 0)]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, tier) in enumerate(tiers.items(), 1):
        intervals = list(_without_gaps(tier, duration))
        lines += [f"    item [{number}]:", '        class = "IntervalTier"']
        lines += [f'        name = "{name}"', *_extent(0, duration, 8)]
        lines.append(f"        intervals: size = {len(intervals)}")
        for index, (label, start, end) in enumerate(intervals, 1):
            text = _UNPRINTABLE.sub(" ", label).replace('"', '""')
            lines += [f"        intervals [{index}]:", *_extent(start, end, 12)]
            lines.append(f'            text = "{text}"')
    return "".join(f"{line} \n" if " = " in line else f"{line}\n" for line in lines)


def as_srt(words: Sequence[Word]) -> str:
    """SubRip subtitles. A short cue stays on until the next, or until it can be read."""
    cues = list(_cues([word for word in words if _lines([word])]))
    blocks, time = [], 0.0
    for number, cue in enumerate(cues, 1):
        start = max(cue[0].start, time)
        following = cues[number][0].start if number < len(cues) else math.inf
        time = max(min(max(cue[-1].end, start + _SHORTEST_CUE), following), start + 0.01)
        text = _OPENS_MARKUP.sub("\\g<0>\u2060", "\n".join(_lines(cue)))
        blocks.append(f"{number}\n{_clock(start)} --> {_clock(time)}\n{text}\n\n")
    return "".join(blocks)


def _cues(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """Break at long pauses and sentences' ends, and a cue that grows too long at its best pause."""
    first = 0

    def gap(index: int) -> float:
        return round(words[index].start - words[index - 1].end, 2)

    def merit(index: int) -> float:
        return gap(index) + _PUNCTUATION.get(words[index - 1].word.rstrip("\"')”»")[-1:], 0)

    for index in range(1, len(words)):
        has_lasted = words[index].start - words[first].start >= _SHORTEST_CUE
        if (merit if has_lasted else gap)(index) >= _PAUSE_BETWEEN_CUES:
            yield words[first:index]
            first = index
        while first < index and not _fits(words[first : index + 1]):
            cut = max(range(index, (first + index) // 2, -1), key=merit)
            yield words[first:cut]
            first = cut
    if words:
        yield words[first:]


def _fits(cue: Sequence[Word]) -> bool:
    return cue[-1].end - cue[0].start <= _LONGEST_CUE and len(_lines(cue)) <= 2


def _lines(cue: Sequence[Word]) -> list[str]:
    """One line if it fits, or else two that are as even as can be."""
    text = " ".join(_UNPRINTABLE.sub(" ", " ".join(word.word for word in cue)).split())
    for width in range(len(text) // 2 if _LINE < len(text) <= 2 * _LINE else _LINE, _LINE + 1):
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        if len(lines) <= 2:
            break
    return lines


def _clock(time: float) -> str:
    seconds, milliseconds = divmod(round(1000 * time), 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02},{milliseconds:03}"


def _field(text: str) -> str:
    return _UNPRINTABLE.sub("_", text) or "_"


def _phones(words: Sequence[Word]) -> list[_Interval]:
    return [(phone.phone, phone.start, phone.end) for word in words for phone in word.phones]


def _without_gaps(intervals: list[_Interval], duration: float) -> Iterator[_Interval]:
    """Tile the duration. Praat allows no gap, no overlap and no interval without length."""
    time = 0.0
    for label, start, end in intervals:
        start = max(start, time)
        if end > start:
            if start > time:
                yield "", time, start
            yield label, start, end
            time = end
    if time < duration or time == 0:
        yield "", time, duration


def _extent(start: float, end: float, indent: int) -> list[str]:
    # Not every reader understands exponents.
    xmin, xmax = (np.format_float_positional(time, trim="-") for time in (start, end))
    return [f"{' ' * indent}xmin = {xmin}", f"{' ' * indent}xmax = {xmax}"]
