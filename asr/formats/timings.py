"""When words and phones were spoken, and the file formats that say so. Times are in seconds."""

import html
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from asr.formats.cues import Cue, cues_of
from asr.hmm.hmm_set import HmmSet
from asr.recognition.transcript import Transcript, Word
from asr.text.unspaced import joined

Voices = Sequence[Word] | Mapping[str, Sequence[Word]]  # of any channels, or by speaker
_Interval = tuple[str, float, float]  # label, start, end
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_OPTIONAL = ("phones", "missing", "channel")

# SubRip has no escapes, so an invisible word joiner breaks up tags, entities and arrows.
_OPENS_MARKUP = re.compile(r"[<{\\]|&(?=#?\w+;)|--(?=>)")

SUFFIXES = {
    "text": "txt",
    "json": "json",
    "ctm": "ctm",
    "phone-ctm": "phones.ctm",
    "slf": "slf",
    "srt": "srt",
    "vtt": "vtt",
    "textgrid": "TextGrid",
}


def as_json(
    path: str | os.PathLike[str],
    words: Sequence[Word],
    extra: dict[str, Any] | None = None,
    part: str = "phone",
) -> str:
    """One line, without its line end. A word's optional fields are left out unless they hold.

    Args:
        part: what words are made of, as `part_of` says.
    """
    record = {
        "path": os.fspath(path),
        "text": joined(word.word for word in words),
        "words": _records(words, part),
    }
    line = json.dumps(record | (extra or {}), ensure_ascii=False)
    # Terminals obey some of these, or end a line there. Surrogates are a file name's stray bytes.
    return re.sub("[\x7f-\x9f\u2028-\u202e\ud800-\udfff]", lambda m: f"\\u{ord(m[0]):04x}", line)


def as_record(transcript: Transcript) -> dict[str, Any]:
    """As the servers send it."""
    words = _records([replace(word, phones=()) for word in transcript.words])
    return {"text": transcript.text, "words": words} | details(transcript)


def _records(words: Sequence[Word], part: str = "phone") -> list[dict[str, Any]]:
    """In the order of time, whereas a text keeps each channel's sentences whole."""
    records = []
    for word in sorted(words, key=lambda word: word.start):
        record = {k: v for k, v in vars(word).items() if v or k not in _OPTIONAL}
        if phones := record.pop("phones", None):
            record[f"{part}s"] = [{part: p.phone, "start": p.start, "end": p.end} for p in phones]
        records.append(record)
    return records


def part_of(hmms: HmmSet | None) -> str:
    """Whether a model's words are made of "phone"s or of "letter"s."""
    return "letter" if hmms and hmms.speller and hmms.speller.language == "letters" else "phone"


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
    if transcript.rejected:  # the confidence that fell short
        guesses = [own.best_guess for own in transcript.sentences or [transcript]]
        found["confidence"] = max(guess.confidence for guess in guesses)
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


def as_textgrid(words: Voices, duration: float, part: str = "phone") -> str:
    """Praat's long text format, with a tier of words and one of their parts for each voice."""
    tiers = {}
    for voice, own in _by_voice(words).items():
        prefix = f"{voice} - " if voice else ""
        tiers[f"{prefix}words"] = [(word.word, word.start, word.end) for word in own]
        tiers[f"{prefix}{part}s"] = _phones(own)
    duration = max([duration, *(end for tier in tiers.values() for _, _, end in tier)])
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *_extent(0, duration, 0)]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, tier) in enumerate(tiers.items(), 1):
        intervals = list(_without_gaps(tier, duration))
        lines += [f"    item [{number}]:", '        class = "IntervalTier"']
        lines += [f"        name = {_quoted(name)}", *_extent(0, duration, 8)]
        lines.append(f"        intervals: size = {len(intervals)}")
        for index, (label, start, end) in enumerate(intervals, 1):
            lines += [f"        intervals [{index}]:", *_extent(start, end, 12)]
            lines.append(f"            text = {_quoted(label)}")
    return "".join(f"{line} \n" if " = " in line else f"{line}\n" for line in lines)


def as_srt(words: Voices) -> str:
    """SubRip subtitles."""
    blocks = []
    for number, cue in enumerate(_cues(words), 1):
        text = _OPENS_MARKUP.sub("\\g<0>\u2060", cue.text)
        blocks.append(f"{number}\n{_clock(cue.start, ',')} --> {_clock(cue.end, ',')}\n{text}\n\n")
    return "".join(blocks)


def as_vtt(words: Voices) -> str:
    """WebVTT subtitles. Where there are several voices, each cue names its own."""
    blocks = ["WEBVTT\n\n"]
    for cue in _cues(words):
        voice = f"<v {html.escape(cue.voice, quote=False)}>" if cue.voice else ""
        text = html.escape(cue.text, quote=False)
        blocks.append(f"{_clock(cue.start, '.')} --> {_clock(cue.end, '.')}\n{voice}{text}\n\n")
    return "".join(blocks)


def _cues(words: Voices) -> list[Cue]:
    return cues_of(
        {
            voice: [replace(word, word=_UNPRINTABLE.sub(" ", word.word)) for word in own]
            for voice, own in _by_voice(words).items()
        }
    )


def _by_voice(words: Voices) -> dict[str, Sequence[Word]]:
    """By the name of their speaker or channel, which is empty if there is only one."""
    if isinstance(words, Mapping):
        voices = {_UNPRINTABLE.sub(" ", name): own for name, own in words.items()}
    else:
        channels = sorted({word.channel or 0 for word in words})
        voices = {f"channel {n}": [w for w in words if (w.channel or 0) == n] for n in channels}
    return voices if len(voices) > 1 else {"": next(iter(voices.values()), [])}


def _clock(time: float, mark: str) -> str:
    seconds, milliseconds = divmod(round(1000 * time), 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{mark}{milliseconds:03}"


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


def _quoted(text: str) -> str:
    return '"' + _UNPRINTABLE.sub(" ", text).replace('"', '""') + '"'


def _extent(start: float, end: float, indent: int) -> list[str]:
    # Not every reader understands exponents.
    xmin, xmax = (np.format_float_positional(time, trim="-") for time in (start, end))
    return [f"{' ' * indent}xmin = {xmin}", f"{' ' * indent}xmax = {xmax}"]
