"""Brazilian telephone numbers, from Portuguese words to digits and back."""

import random
import re
from collections.abc import Iterator, Sequence

from asr.errors import AsrError
from asr.text.portuguese import SINGLE_WORDS, cardinal

_VALUES = {cardinal(value, "pt-br"): value for value in SINGLE_WORDS} | {"meia": 6, "cento": 100}
NUMBER_WORDS = frozenset({*_VALUES, "e"})

# The groupings of modern.jsgf, over cardinals that are each followed by a space: "511 20 3 1 ".
_PAIR = r"(\d ?\d )"
_THREE = rf"(\d {_PAIR}|\d\d\d )"
_FOUR = rf"({_PAIR}{_PAIR}|\d000 )"
_GROUPING = re.compile(
    rf"((?=[2-9]|1\d\d){_THREE}"
    rf"|((0 )?(?!0|\d 0){_PAIR})?((?=[2-9])|9 ){_FOUR}"
    rf"|0 (800|8 0 0) {_THREE}){_FOUR}"
)
_GROUPS = {7: (3, 4), 8: (4, 4), 9: (1, 4, 4), 10: (2, 4, 4), 11: (2, 1, 4, 4)}


def digits_of(words: Sequence[str]) -> str | None:
    """Read a telephone number. Of several readings, take the one that assumes fewest "e"."""
    valid = [reading for reading in _readings(tuple(words)) if _GROUPING.fullmatch(reading[1])]
    return min(valid, key=lambda reading: reading[0])[1].replace(" ", "") if valid else None


def spoken(digits: str, rng: random.Random, meia: bool = False) -> list[str]:
    """Say a number of 7 to 11 digits in one of the usual ways. With `meia`, 6 may be that."""
    if not re.fullmatch("[0-9]{7,11}", digits):
        raise AsrError(f"A telephone number has 7 to 11 digits, unlike {digits!r}.")
    words, sizes = [], _GROUPS[len(digits)]
    if digits.startswith("0800") and len(digits) == 11:
        words, digits, sizes = ["zero", "oitocentos"], digits[4:], _GROUPS[7]

    def say(group: str) -> list[str]:
        if len(group) == 1:
            return ["meia"] if meia and group == "6" and rng.random() < 0.7 else _cardinal(group)
        if len(group) == 4 and re.fullmatch("[2-9]000", group):
            return _cardinal(group)
        # A number cannot start with "um", so 1xx is always a cardinal.
        is_cardinal = rng.random() < 0.5 or (len(group) == 3 and group[0] == "1")
        if len(group) < 4 and group[0] != "0" and is_cardinal:
            return _cardinal(group)
        half = len(group) // 2
        return say(group[:half]) + say(group[half:])

    for size in sizes:
        words += say(digits[:size])
        digits = digits[size:]
    return words


def _cardinal(digits: str) -> list[str]:
    return cardinal(int(digits), "pt-br").split()


def _readings(words: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """Each way to cut words into cardinals, longest first, with how many "e" it assumes."""
    if not words:
        yield 0, ""
    for value, assumed, rest in _cardinals(words):
        for more, text in _readings(rest):
            yield assumed + more, f"{value} {text}"


def _cardinals(words: tuple[str, ...]) -> Iterator[tuple[int, int, tuple[str, ...]]]:
    """Each cardinal that the words can start with: its value, "e" assumed, and the words left."""
    if not words or words[0] not in _VALUES:
        return
    word, value, rest = words[0], _VALUES[words[0]], words[1:]
    if 0 < value < 10 and word != "meia" and rest[:1] == ("mil",):
        yield value * 1000, 0, rest[1:]
    if 20 <= value < 1000 and word != "cem":
        has_e = rest[:1] == ("e",)
        tail = rest[has_e:]
        limit = 100 if value >= 100 else 10
        if tail and tail[0] != "meia" and 0 < _VALUES.get(tail[0], 0) < limit:
            for addend, assumed, left in _cardinals(tail):
                if addend < limit:
                    yield value + addend, assumed + (not has_e), left
    if word != "cento":
        yield value, 0, rest
