"""From the calculator's words to numbers and symbols."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from asr.tasks.calculator.arithmetic import Item
from asr.text.portuguese import SINGLE_WORDS, cardinal

_NAMES = {n: cardinal(n, "pt-pt") for n in SINGLE_WORDS if n < 1000}
_VALUES = {name: value for value, name in _NAMES.items()} | {"cento": 100}
_UNITS, _TEENS, _TENS, _HUNDREDS = (
    "|".join(name for value, name in _NAMES.items() if low <= value < high)
    for low, high in ((1, 10), (10, 20), (20, 100), (200, 1000))
)
_SYMBOLS = {  # a phrase comes before any that it starts with
    "mais": "+",
    "menos": "-",
    "vezes": "*",
    "a dividir por": "/",
    "abrir parênteses": "(",
    "fechar parênteses": ")",
    "raiz quadrada": "sqrt",
    "raiz cúbica": "cbrt",
    "raiz índice": "root",
    "logaritmo base": "log",
    "logaritmo": "log10",
    "inverso": "inverse",
    "elevado ao quadrado": "^2",
    "elevado ao cubo": "^3",
    "ao quadrado": "^2",
    "ao cubo": "^3",
    "elevado a": "^",
    "elevado": "^",
    "igual a": "=",
    "igual": "=",
}

# The numbers of calculator.jsgf, over words that are each followed by a space.
_TO_99 = rf"(({_TENS}) ((e )?({_UNITS}) )?|({_UNITS}|{_TEENS}) )"
_TO_999 = rf"(({_HUNDREDS}) ((e )?{_TO_99})?|cento (e )?{_TO_99}|cem |{_TO_99})"
_LOW = rf"({_TO_999}?mil ((e )?{_TO_999})?|{_TO_999})"
_INTEGER = rf"((um milhão |{_TO_999}milhões )((e )?{_LOW})?|{_LOW}|zero )"
_NUMBER = rf"{_INTEGER}(vírgula ((zero )+{_TO_999}?|{_TO_999}))?"
_OPERAND = rf"{_INTEGER}|(de|abrir|raiz|logaritmo|inverso) "
_ITEM = (  # compiled on first use, as that takes a fifth of a second
    rf"(?P<unfinished>(({_NUMBER})?(e |vírgula |cento )+|a dividir |elevado ao )$)"
    # A base or an index leaves words for its operand: "logaritmo base dez mil" is 3.
    rf"|(?P<number>((?<=base )|(?<=índice )|(?<=índice menos )){_INTEGER}(?={_OPERAND})|{_NUMBER})"
    rf"|(?P<symbol>{'|'.join(_SYMBOLS)}) |de |(?P<stray>\w+) "
)


def items_of(words: Sequence[str]) -> list[Item]:
    """What is left once the erase commands have been obeyed. "?" stands for a broken phrase."""
    items: list[Item] = []
    for part in re.split("(apaga tudo |apaga última )", "".join(f"{word} " for word in words)):
        if part == "apaga tudo ":
            items.clear()
        elif part == "apaga última ":
            del items[-1:]
        else:
            items += _items(part)
    return items


def _items(text: str) -> Iterator[Item]:
    for match in re.finditer(_ITEM, text):
        if match["number"]:
            yield _number(match["number"])
        elif match["symbol"]:
            yield _SYMBOLS[match["symbol"]]
        elif match["unfinished"] or match["stray"]:
            yield "?"


def _number(text: str) -> Decimal:
    whole, _, fraction = text.partition("vírgula")
    digits = "0" * fraction.count("zero") + str(_integer(fraction) or "")
    return Decimal(f"{_integer(whole)}.{digits}")


def _integer(text: str) -> int:
    total = group = 0
    for word in text.split():
        if word.startswith("mil"):
            total, group = total + (group or 1) * (1000 if word == "mil" else 1_000_000), 0
        else:
            group += _VALUES.get(word, 0)
    return total + group
