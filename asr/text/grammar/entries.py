"""The entries of lists: how a name, a phrase or each number of a range is said."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice, product
from typing import Any

from asr.errors import AsrError
from asr.text.grammar.table import Entry, Table
from asr.text.languages import whisper_code
from asr.text.normalisation import normalise
from asr.text.numbers import spoken_forms
from asr.text.tokens import bare_words

MAX_NUMBERS = 20_000  # in a range
MAX_WORDS = 200_000  # in a list, with each way to say its numbers and choices
_NUMBER = r"-?\d{1,15}(?:\.\d{1,6})?"
RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?:,{_NUMBER})?")  # from, to and step
_MAX_FORMS = 64  # of one phrase with several numbers
_SIGNS = {
    "en": {"1/2": ["half", "a half", "one half"], "°": ["degrees", "degree"]},
    "pt": {"1/2": ["meio", "meia"], "°": ["graus", "grau"]},
}
_PICTURES = re.compile("[\u2300-\u2bff\ufe0f\U0001f000-\U0001faff]\u200d?")
_PLAIN = re.compile(r"[^\d%°&+@=$€£#/_]*")


def sayings(word: str, table: Table) -> list[tuple[str, ...]]:
    """The ways to say a written word such as 25, %, 2nd or B12. Some signs have none."""
    if _PLAIN.fullmatch(word) or word in table.known or not table.language:
        return [(word.strip("-"),)]
    if forms := table.forms(word):
        return forms
    if signs := _SIGNS.get(whisper_code(table.spoken)):
        texts = signs.get(word) or [normalise(word, table.spoken)]
        return [tuple(text.split()) for text in texts if text]
    parts = [] if re.search(r"\d/\d", word) else re.findall(r"\d+|[^\d%°&+@=$€£#/_-]+", word)
    return _joined(table.forms(part) or [(part,)] for part in parts) if parts else []


def text_entries(
    text: str, table: Table, value: Any = None, context: Mapping[str, Any] | None = None
) -> list[Entry]:
    """One for each way to say it. Punctuation and pictures are not said."""
    said = _PICTURES.sub(" ", text.lower() if table.is_template else text)
    words = bare_words(said, table.known.__contains__)
    forms = _joined(filter(None, (sayings(word, table) for word in words)))
    return [
        [" ".join(form), text, text if value is None else value, context] for form in forms if form
    ]


def phrase_entries(words: Sequence[str], table: Table) -> list[Entry]:
    """The same for a grammar's own words, of which only numbers change."""
    text, forms = " ".join(words), _joined(table.forms(word) or [(word,)] for word in words)
    return [[" ".join(form), text, text, None] for form in forms]


def limited(entries: Iterable[Entry], place: str) -> list[Entry]:
    """It stops at the limit, before the rest has cost time and memory."""
    found, size = [], 0
    for entry in entries:
        found.append(entry)
        check_size(size := size + entry[0].count(" ") + 1, place)
    return found


def check_size(words: int, place: str) -> None:
    if words > MAX_WORDS:
        raise AsrError(
            f"{place} has over {MAX_WORDS:,} words, counting each way to say them. "
            "Use rules, or an n-gram model."
        )


def range_item(text: str, table: Table, place: str) -> int:
    """Without a step, that of 0..9 is 1, and that of 0.0..1.0 is 0.1."""
    if text not in table.lists:
        start, stop, *step = map(Decimal, re.split(r"\.\.|,", text))
        finest = Decimal(1).scaleb(min(int(end.as_tuple().exponent) for end in (start, stop)))
        numbers = steps(start, stop, next(iter(step), finest), place)
        table.lists[text] = number_entries(numbers, table.spoken, place)
    return table.listed(text, place)


def steps(start: Decimal, stop: Decimal, step: Decimal, place: str) -> list[Decimal]:
    """With both ends."""
    if step <= 0 or stop < start:
        raise AsrError(f"{place}: a range must rise, not go from {start} to {stop} by {step}.")
    if (count := int((stop - start) / step) + 1) > MAX_NUMBERS:
        raise AsrError(
            f"{place}: the range from {start} to {stop} has over {MAX_NUMBERS:,} numbers. "
            "Give it a step, or take its digits one by one."
        )
    return [start + index * step for index in range(count)]


def number_entries(
    numbers: Iterable[Decimal], language: str, place: str, multiplier: Decimal = Decimal(1)
) -> list[Entry]:
    entries = []
    for number in numbers:
        text, value = f"{number.normalize():f}", number * multiplier
        # A further zero keeps 1.125 from passing for thousands.
        forms = spoken_forms(text + "0" * bool(re.search(r"\.\d{3}$", text)), language)
        if not forms:
            raise AsrError(f"{place}: there are no rules to say {text} in {language!r}.")
        out = int(value) if value == int(value) else float(value)
        entries += [[" ".join(form), text, out, None] for form in forms]
    return entries


def _joined(options: Iterable[list[tuple[str, ...]]]) -> list[tuple[str, ...]]:
    return [tuple(chain(*parts)) for parts in islice(product(*options), _MAX_FORMS)]
