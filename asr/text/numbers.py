"""Numbers in words, by the rules of Unicode's CLDR."""

import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from asr.text.languages import cldr_code, whisper_code
from asr.text.tokens import plain

if TYPE_CHECKING:  # it is imported with the first number
    from unicode_rbnf import RbnfEngine

MAX_DIGITS = 15  # longer numbers are codes
_NUMERAL = re.compile(r"([-−]?)([0-9]+)(?:[.,]([0-9]+))?")
_DECIMAL_POINT = {"en", "he", "hi", "ja", "ko", "ms", "sw", "ta", "th", "tl", "yue", "zh"}
# What people also say, and CLDR lacks.
_VARIANTS = {
    "en": [(r"^one (?=hundred|thousand|[mb]illion)", "a "), (r"^zero (?=point)", "")],
    "pt": [("catorze", "quatorze")],
}


def spoken_forms(numeral: str, language: str | None) -> list[tuple[str, ...]]:
    """Every way to say a number such as 25, 2.5, 2,5 or -3, in each gender and case.

    The plainest is first. There is none for other text, or for a language that CLDR lacks.
    """
    return list(_spoken_forms(numeral, language))


def value_of(numeral: str, language: str | None = None) -> int | float | None:
    """None for anything but a number, and for a code such as 007."""
    if not (parts := _parts(numeral, language)) or _is_code(parts[1]):
        return None
    sign, whole, decimals = parts
    return (float(f"{whole}.{decimals}") if decimals else int(whole)) * (-1 if sign else 1)


def spelled(number: int | Decimal, language: str | None, rules: str) -> str:
    """By one of the language's sets of rules, such as `ordinal`. Empty if it has no such rule."""
    if (engine := _engine(cldr_code(language))) is None:
        return ""
    from unicode_rbnf.engine import RbnfError

    try:
        text = "".join(engine.iter_format_number(number, f"spellout-{rules}"))
    except (RbnfError, RecursionError):
        return ""
    if re.search(r"\d", text):
        return ""
    return " ".join(re.sub("[-,]", " ", plain(text).lower()).split())


@lru_cache(maxsize=65536)
def _spoken_forms(numeral: str, language: str | None) -> tuple[tuple[str, ...], ...]:
    if not (parts := _parts(numeral, language)):
        return ()
    sign, whole, decimals = parts
    if _is_code(whole):
        digits = [spelled(int(digit), language, "numbering") for digit in whole]
        return (tuple(" ".join(digits).split()),) if all(digits) and not (sign or decimals) else ()
    numbers = dict.fromkeys(
        f"{whole}.{own}".rstrip(".") for own in (decimals, decimals.rstrip("0"))
    )
    # Whisper's code for Portuguese is also that of Brazil.
    varieties = [language, "pt-br"] if language == "pt" else [language]
    texts = [
        spelled(Decimal(own), variety, rules)
        for own in numbers
        for variety in varieties
        for rules in _cardinal_rules(cldr_code(variety))
        if "." not in own or _says_decimals(variety, rules)
    ]
    for pattern, other in _VARIANTS.get(whisper_code(language), ()):
        texts += [re.sub(pattern, other, text) for text in texts]
    if sign:  # the library's own negatives lose their decimals
        one, negative = (spelled(n, language, "numbering") for n in (1, -1))
        texts = [negative.replace(one, text) for text in texts if text and one in negative]
    return tuple(dict.fromkeys(tuple(text.split()) for text in texts if text))


def _parts(numeral: str, language: str | None) -> tuple[str, ...] | None:
    """The sign, the whole part and the decimals."""
    mark = "," if whisper_code(language) in _DECIMAL_POINT else "."
    if re.fullmatch(rf"[-−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^{mark}]\d+)?", numeral):
        numeral = numeral.replace(mark, "")
    found = _NUMERAL.fullmatch(numeral)
    return found.groups("") if found and len(found[3] or "") <= MAX_DIGITS else None


@cache
def _says_decimals(language: str | None, rules: str) -> bool:
    """By some rules, Polish and Russian among them, the library reads every decimal as zero."""
    return spelled(Decimal("2.4"), language, rules) != spelled(Decimal("2.5"), language, rules)


def _is_code(digits: str) -> bool:
    return len(digits) > MAX_DIGITS or (len(digits) > 1 and digits[0] == "0")


@cache
def _engine(code: str) -> "RbnfEngine | None":
    from unicode_rbnf import RbnfEngine

    return RbnfEngine.for_language(code) if code in RbnfEngine.get_supported_languages() else None


@cache
def _cardinal_rules(code: str) -> list[str]:
    if (engine := _engine(code)) is None:
        return []
    from unicode_rbnf import FormatPurpose

    names = [
        name.removeprefix("spellout-")
        for name, rules in engine.rulesets.items()
        if FormatPurpose.from_ruleset_name(name) == FormatPurpose.CARDINAL
        and not (rules.is_private or name.endswith(("-financial", "-days")))  # only written
    ]
    return sorted(names, key=lambda name: name != "numbering")
