"""Praat's TextGrids, in the long, short and chronological text formats."""

import re
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from asr.data.readers.tiers import Interval, Tier, transcribing
from asr.data.utterance import Turn
from asr.errors import AsrError, complain, listing

# The formats differ in the labels around their values. An exclamation mark starts a comment.
_VALUE = re.compile(
    r'"((?:[^"]|"")*)"|(?<![^\s=])([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![^\s!])|!.*'
)
_CLASSES = "IntervalTier", "TextTier"
_PAUSE = 0.5  # seconds between two words that end a speaker's turn
TierNames = list[str] | str | None
_Row = tuple[list[float], str]  # a string, after the numbers that come before it


class TierChoice:
    """Which tiers are read: those that the user names, or else those that seem to be speech.

    It counts them over a corpus's files, to tell the user once.
    """

    def __init__(self, names: TierNames = None) -> None:
        given = [names] if isinstance(names, str | int) else names or []
        self.names = [str(name) for name in given]
        self._read, self._unread = Counter[str](), Counter[str]()

    def among(self, tiers: list[Tier], path: Path) -> list[Tier]:
        filled = [tier for tier in tiers if tier.intervals]
        chosen = [t for t in tiers if self._is_named(t)] if self.names else transcribing(filled)
        if not chosen and (filled or self.names):
            wanted = f"named {' or '.join(map(repr, self.names))}" if self.names else "of words"
            raise AsrError(
                f"{path} has no tier {wanted}, only {listing([repr(t.name) for t in tiers])}. "
                "Choose with --tier or data.tiers."
            )
        self._read.update(tier.name for tier in chosen)
        self._unread.update(tier.name for tier in filled if tier not in chosen)
        return chosen

    def _is_named(self, tier: Tier) -> bool:
        own = tier.name.casefold()
        return any(own == name or fnmatchcase(own, name) for name in map(str.casefold, self.names))

    def tell(self) -> None:
        def listed(counts: Counter[str]) -> str:
            names = [repr(name) + f" ({n} times)" * (n > 1) for name, n in counts.most_common()]
            return listing(names)

        if self._read:
            unread = f" Not read: {listed(self._unread)}." if self._unread else ""
            advice = "" if self.names else " Choose with --tier or data.tiers."
            complain(f"Tiers read as speech: {listed(self._read)}.{unread}{advice}")


def is_textgrid(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".textgrid" or bool(
        re.search('"(ooTextFile|Praat chronological)', text[:100])
    )


def read_textgrid(path: Path, text: str, choice: TierChoice) -> list[Turn]:
    """A turn for each sentence or run of words. A lone tier of words is one transcript."""
    tiers = choice.among(_tiers(path, text), path)
    if len(tiers) == 1 and not (only := tiers[0]).has_sentences:
        is_all_speech = not only.speaker or (len(_phrases(only)) == 1 and not choice.names)
        if is_all_speech:
            return [Turn(only.text, only.speaker)]
    turns = [
        Turn(label, speaker, start, end)
        for tier, speaker in zip(tiers, _speakers(tiers), strict=True)
        for start, end, label in (tier.intervals if tier.has_sentences else _phrases(tier))
    ]
    return sorted(turns, key=lambda turn: turn.start)


def _speakers(tiers: list[Tier]) -> list[str]:
    names = [tier.speaker or tier.name * (len(tiers) > 1) for tier in tiers]
    return [
        f"{name} {n}".strip() if names.count(name) > 1 else name for n, name in enumerate(names, 1)
    ]


def _phrases(tier: Tier) -> list[Interval]:
    phrases: list[Interval] = []
    for word in tier.intervals:
        if phrases and word.start - phrases[-1].end < _PAUSE:
            phrases[-1] = Interval(phrases[-1].start, word.end, f"{phrases[-1].label} {word.label}")
        else:
            phrases.append(word)
    return phrases


def _tiers(path: Path, text: str) -> list[Tier]:
    """Those of intervals. Tiers of points hold no speech."""
    try:
        (_, form), *rows = _rows(text)
        found = _chronological(rows) if "chronological" in form else _tier_by_tier(rows)
        return [Tier(name, [Interval(a, b, label) for (a, b), label in own]) for name, own in found]
    except (ValueError, IndexError) as error:
        raise AsrError(f"{path} is a TextGrid that is damaged or cut short.") from error


def _rows(text: str) -> Iterator[_Row]:
    """The last has only the numbers that are left over."""
    numbers: list[float] = []
    for value in _VALUE.finditer(text):
        if value[2]:
            numbers.append(float(value[2].replace(",", ".")))
        elif value[1] is not None:
            yield numbers, " ".join(value[1].replace('""', '"').split())
            numbers = []
    yield numbers, ""


def _tier_by_tier(rows: list[_Row]) -> Iterator[tuple[str, list[_Row]]]:
    """A tier starts with its class and name. Other tools' counts of intervals may be too low."""
    names = [
        at for at in range(2, len(rows) - 1) if rows[at - 1][1] in _CLASSES and not rows[at][0]
    ]
    if rows[0][1] != "TextGrid" or len(names) < rows[1][0][2]:
        raise ValueError("tiers are missing")
    for first, following in zip(names, [*names[1:], len(rows)], strict=False):
        (numbers, label), *later = rows[first + 1 : following]
        _, _, size, *times = numbers
        # The last row starts the next tier or ends the file, and so has no times of this one.
        *own, (left_over, _) = [(times, label), *later]
        if left_over or len(own) < size:
            raise ValueError("intervals are missing")
        if rows[first - 1][1] == "IntervalTier":
            yield rows[first][1], own


def _chronological(rows: list[_Row]) -> Iterator[tuple[str, list[_Row]]]:
    """After the tiers' classes and names, each row has its tier's number before its times."""
    count = int(rows[0][0][2])
    (numbers, label), *later = rows[2 * count :]
    *entries, (left_over, _) = [(numbers[2:], label), *later]
    if left_over:
        raise ValueError("an interval has no label")
    for index in range(count):
        if rows[2 * index][1] == "IntervalTier":
            own = [(row[1:], label) for row, label in entries if row[0] == index + 1]
            yield rows[2 * index + 1][1], own
