"""English numbers, money, times and ordinals, written out in words."""

import re
from collections.abc import Callable

from asr.text.numbers import MAX_DIGITS, spelled

ABBREVIATIONS = {"mr": "mister", "mrs": "missus", "dr": "doctor", "vs": "versus", "jr": "junior"}
SYMBOLS = {
    **{"%": "percent", "&": "and", "+": "plus", "@": "at", "=": "equals", "°": "degrees"},
    **{"$": "dollars", "€": "euros", "£": "pounds", "#": "number"},
}
# One, several, and the same of its hundredth.
_CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "r$": ("real", "reais", "centavo", "centavos"),
    "€": ("euro", "euros", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
}
_NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)*"


def spell_numbers(text: str) -> str:
    """Replace everything written with digits, leaving the rest as it is."""
    for pattern, read in _READERS:
        text = pattern.sub(lambda found, read=read: f" {read(found)} ", text)  # type: ignore[misc]
    return text


def _words(number: int, kind: str = "cardinal") -> str:
    return spelled(number, "en", kind)


def _numeral(written: str) -> str:
    whole, *decimals = written.replace(",", "").split(".")
    is_code = len(whole) > MAX_DIGITS or (whole.startswith("0") and len(whole) > 1)
    parts = [[*whole] if is_code else [whole], *decimals]
    return " point ".join(" ".join(_words(int(digits)) for digits in part) for part in parts)


def _money(found: re.Match[str]) -> str:
    names = _CURRENCIES[found["unit"].lower().removeprefix("us")]
    price = re.fullmatch(r"([\d,]+)(?:[.,](\d\d))?", found["number"])
    if found["scale"] or not price:
        return f"{_numeral(found['number'])}{found['scale'] or ''} {names[1]}"
    whole, cents = price[1], int(price[2] or 0)
    parts = [f"{_numeral(whole)} {names[whole != '1']}"] if whole != "0" or not cents else []
    return " ".join(parts + [f"{_words(cents)} {names[2 + (cents != 1)]}"] * bool(cents))


def _time(found: re.Match[str]) -> str:
    minutes = int(found[2])
    rest = f"{'oh ' * (minutes < 10)}{_words(minutes)}" if minutes else "o'clock"
    return f"{_words(int(found[1]))} {rest}"


def _year(found: re.Match[str]) -> str:
    words = _words(int(found[1]), "numbering-year" if found[1][1:3] != "00" else "cardinal")
    return re.sub("ys$", "ies", words + "s") if found[2] else words


_READERS: list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]] = [
    (re.compile(pattern, re.IGNORECASE), read)
    for pattern, read in (
        (r"(?<![^\s(])(?<!\d )-(?=\d)", lambda _: "minus"),
        (
            rf"(?P<unit>(?:\br|\bus)?\$|€|£) ?(?P<number>\d+,\d\d(?!\d)|{_NUMBER})"
            r"(?P<scale> (?:thousand|million|billion|trillion)\b)?",
            _money,
        ),
        (r"\b([01]?\d|2[0-4]):([0-5]\d)\b", _time),
        (r"\b(\d{1,9})(?:st|nd|rd|th)\b", lambda found: _words(int(found[1]), "ordinal")),
        (r"(?<![\d.,])(1[1-9]\d\d|20\d\d)('?s)?(?![\w%]|[.,]\d)", _year),
        (_NUMBER, lambda found: _numeral(found[0])),
    )
]
