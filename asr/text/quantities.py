"""Portuguese dates, times, money, measures and ordinals, written out in words."""

import re
from collections.abc import Callable
from functools import partial

from asr.text.portuguese import cardinal, is_feminine, numeral, ordinal

_MONTHS = (
    "janeiro", "fevereiro", "março", "abril", "maio", "junho",
    "julho", "agosto", "setembro", "outubro", "novembro", "dezembro",
)  # fmt: skip
# Singular and plural.
_CURRENCIES = {
    "r$": ("real", "reais"),
    "cr$": ("cruzeiro", "cruzeiros"),
    "us$": ("dólar", "dólares"),
    "u$": ("dólar", "dólares"),
    "$": ("dólar", "dólares"),
    "€": ("euro", "euros"),
    "£": ("libra", "libras"),
}
_UNITS = {
    "%": ("por cento", "por cento"),
    "km/h": ("quilômetro por hora", "quilômetros por hora"),
    "km²": ("quilômetro quadrado", "quilômetros quadrados"),
    "km2": ("quilômetro quadrado", "quilômetros quadrados"),
    "m²": ("metro quadrado", "metros quadrados"),
    "m2": ("metro quadrado", "metros quadrados"),
    "m³": ("metro cúbico", "metros cúbicos"),
    "km": ("quilômetro", "quilômetros"),
    "cm": ("centímetro", "centímetros"),
    "mm": ("milímetro", "milímetros"),
    "m": ("metro", "metros"),
    "kg": ("quilo", "quilos"),
    "mg": ("miligrama", "miligramas"),
    "g": ("grama", "gramas"),
    "ml": ("mililitro", "mililitros"),
    "l": ("litro", "litros"),
    "h": ("hora", "horas"),
    "min": ("minuto", "minutos"),
    "°c": ("grau celsius", "graus celsius"),
    "ºc": ("grau celsius", "graus celsius"),
    "°": ("grau", "graus"),
}
_SCALES = {"mi": ("milhão", "milhões"), "bi": ("bilhão", "bilhões"), "tri": ("trilhão", "trilhões")}

_NUMBER = r"\d+(?:[.,]\d+)*"
_SCALE = r"(?:\s*(?P<scale>mil(?: milhões)?|(?:m|b|tr)il[hi](?:ão|ões)|mi|bi|tri)\b)?"
_AMOUNT = rf"(?P<number>{_NUMBER}){_SCALE}"
_CURRENCY = "(?P<unit>" + "|".join(map(re.escape, _CURRENCIES)) + ")"
# "4G" and "3M" are names, so one-letter units must be small.
_UNIT = "|".join(f"(?-i:{u})" if u in ("m", "g") else re.escape(u) for u in _UNITS)


def spell_quantities(text: str, language: str) -> str:
    """Replace everything written with digits, leaving the rest as it is."""
    for hint, pattern, read in _READERS:
        if hint.search(text):
            text = pattern.sub(partial(_padded, read, language), text)
    return text


_Reader = Callable[[re.Match[str], str], str]


def _padded(read: _Reader, language: str, match: re.Match[str]) -> str:
    return f" {read(match, language)} "


def _date(match: re.Match[str], language: str) -> str:
    day, year = int(match["day"]), match["year"]
    first = day == 1 and language == "pt-br"
    parts = ["primeiro" if first else cardinal(day, language), _MONTHS[int(match["month"]) - 1]]
    return " de ".join([*parts, cardinal(int(year), language)] if year else parts)


def _time(match: re.Match[str], language: str) -> str:
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    parts = [cardinal(hours, language, feminine=True) + (" horas" if hours > 1 else " hora")]
    for count, unit in ((minutes, "minuto"), (seconds, "segundo")):
        if count:
            parts.append(f"{cardinal(count, language)} {unit}{'s' * (count > 1)}")
    return " e ".join(parts)


def _ordinal(match: re.Match[str], language: str) -> str:
    ending = match[2].lower().translate(str.maketrans("º°ª", "ooa"))
    return ordinal(int(match[1]), language, ending)


def _money(match: re.Match[str], language: str) -> str:
    names = _CURRENCIES[match["unit"].lower()]
    price = re.fullmatch(r"([\d.]+)[,.](\d\d?)", match["number"])
    if match["scale"] or not price:
        return _counted(match["number"], match["scale"], names, language)
    whole, cents = price[1], int(price[2].ljust(2, "0"))
    parts = [_counted(whole, None, names, language)] if whole.strip("0") or not cents else []
    if cents:
        coin = "cêntimo" if language == "pt-pt" and names[0] == "euro" else "centavo"
        parts.append(_counted(str(cents), None, (coin, coin + "s"), language))
    return " e ".join(parts)


def _measure(match: re.Match[str], language: str) -> str:
    words = _counted(match["number"], match["scale"], _UNITS[match["unit"].lower()], language)
    return words.replace("ô", "ó") if language == "pt-pt" else words


def _counted(number: str, scale: str | None, names: tuple[str, str], language: str) -> str:
    scale = (scale or "").lower()
    if scale in _SCALES:
        scale = _SCALES[scale][number.partition(",")[0] != "1"]
    feminine = is_feminine(names[0]) and scale in ("", "mil")
    words = f"{numeral(number, language, feminine)} {scale}".strip()
    link = " de " if words.endswith(("ão", "ões")) and names != _UNITS["%"] else " "
    return words + link + names[words not in ("um", "uma")]


def _plain(match: re.Match[str], language: str) -> str:
    return numeral(match[0], language, is_feminine(match["noun"] or ""))


_DAY, _MONTH = r"(?P<day>0?[1-9]|[12]\d|3[01])", r"(?P<month>0?[1-9]|1[0-2])"
_START, _END = r"(?<![\w/.,])", r"(?![\w/]|[.,]\d)"

# In order: a cheap test that spares most lines the pattern, the pattern, and how it is read.
_READERS: list[tuple[re.Pattern[str], re.Pattern[str], _Reader]] = [
    (re.compile(hint), re.compile(pattern, re.IGNORECASE), read)
    for hint, pattern, read in (
        (r"-\d\d-", rf"{_START}(?P<year>\d{{4}})-{_MONTH}-{_DAY}{_END}", _date),
        (r"[-/.]\d\d?[-/.]", rf"{_START}{_DAY}º?[-/.]{_MONTH}[-/.](?P<year>\d{{4}}){_END}", _date),
        (r"/\d\d?/", rf"{_START}{_DAY}º?/{_MONTH}/(?P<year>\d\d){_END}", _date),
        # Without a year, only a two-digit month tells a date from a fraction.
        (r"/\d\d", rf"{_START}{_DAY}º?/(?=\d\d){_MONTH}(?P<year>){_END}", _date),
        (r"-\d", r"(?<![^\s(])(?<!\d )-(?=\d)", lambda match, language: "menos"),
        (
            r"\d[hH:]",
            rf"{_START}([01]?\d|2[0-4])[h:]([0-5]\d)(?:(?::|min|m)([0-5]\d)s?)?"
            r"(?:min|m|hs?| horas)?\b",
            _time,
        ),
        (r"[$€£]", rf"(?<!\w){_CURRENCY}\s*{_AMOUNT}(?: (?:de )?(?:reais|dólares|euros))?", _money),
        (r"[$€£]", rf"{_AMOUNT}\s*{_CURRENCY}", _money),
        # A degree sign before a word is a mistyped ordinal, as in "1° lugar".
        (r"[ºª°]", r"(?<![\d.,])(\d{1,6})\.?([ºª]s?|°(?= (?!c\b|e\b)\w))(?!\w)", _ordinal),
        (r"\d", rf"{_AMOUNT}\s?(?P<unit>{_UNIT})(?!\w)", _measure),
        (r"\d", rf"{_NUMBER}(?=(?:(?: mil)? (?P<noun>[^\W\d]+))?)", _plain),
    )
]
