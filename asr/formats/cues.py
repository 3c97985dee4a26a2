"""Dividing timed words into subtitles that are easy to read. Times are in seconds."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from typing import NamedTuple

from asr.recognition.transcript import Word
from asr.text.tokens import bare_words
from asr.text.unspaced import characters, joined

_LINE = 42  # characters; a cue has up to two lines
_LONGEST_CUE, _SHORTEST_CUE, _PAUSE_BETWEEN_CUES = 7.0, 1.0, 0.7
# The seconds of a pause that a mark counts for.
_PUNCTUATION = dict.fromkeys(".?!。？！।؟", 0.65) | dict.fromkeys(",;:，、،", 0.3)


class Cue(NamedTuple):
    start: float
    end: float
    voice: str
    text: str


def as_typed(words: Sequence[Word], text: str) -> list[Word]:
    """The aligned words of a text, with its own punctuation and digits again."""
    words = [replace(word, word=part) for word in words for part in characters([word.word])]
    tokens, found, opening = characters(text.split()), list[Word](), list[str]()
    bare = [" ".join(bare_words(token)) for token in tokens]
    matcher = SequenceMatcher(None, bare, [word.word for word in words], autojunk=False)
    for kind, first, last, begin, end in matcher.get_opcodes():
        typed, own = tokens[first:last], words[begin:end]
        if kind == "equal":
            found += [replace(word, word=token) for word, token in zip(own, typed, strict=True)]
        elif typed and own:  # as "$5" is "five dollars"
            heard = [word for word in own if not word.missing] or own
            found.append(replace(heard[0], word=joined(typed), end=heard[-1].end))
        elif typed and found:  # a dash, or a noise
            found[-1] = replace(found[-1], word=joined([found[-1].word, *typed]))
        else:
            found += own
            opening += typed
    return [replace(w, word=joined([*opening, w.word])) for w in found[:1]] + found[1:]


def cues_of(voices: Mapping[str, Sequence[Word]]) -> list[Cue]:
    """In the order in which they start. Each has one voice, so those of two may overlap."""
    cues = (cue for voice, words in voices.items() for cue in _timed(voice, words))
    return sorted(cues, key=lambda cue: cue.start)


def _timed(voice: str, words: Sequence[Word]) -> Iterator[Cue]:
    """A short cue stays on until the next, or until it can be read."""
    groups = [*_groups(sorted((w for w in words if w.word.strip()), key=lambda w: w.start))]
    starts = [group[0].start for group in groups]
    for group, start, following in zip(groups, starts, [*starts[1:], math.inf], strict=False):
        held = min(start + _SHORTEST_CUE, following)
        end = max(held, start + 0.01, *(word.end for word in group))
        yield Cue(start, end, voice, "\n".join(_lines(group)))


def _groups(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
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
    text = joined(part for word in cue for part in word.word.split())
    for width in range(len(text) // 2 if _LINE < len(text) <= 2 * _LINE else _LINE, _LINE + 1):
        lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        if len(lines) <= 2:
            break
    return lines
