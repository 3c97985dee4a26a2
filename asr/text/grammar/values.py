"""A list's entries, from Home Assistant's definition of it or from its values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn

from asr.errors import AsrError, complain
from asr.text.grammar.compiling import compiled
from asr.text.grammar.documents import shaped, with_keys
from asr.text.grammar.entries import limited, number_entries, steps, text_entries
from asr.text.grammar.paths import count_paths
from asr.text.grammar.slots import understood
from asr.text.grammar.table import Entry, Table
from asr.text.tokens import FREE_TEXT, plain
from asr.text.unspaced import joined

_MAX_PHRASES = 10_000  # of one value
_RANGE_KEYS = "from to step type fractions multiplier digits words words_language".split()  # noqa: SIM905
_FRACTIONS: dict[Any, int] = {None: 1, "halves": 2, "tenths": 10}
_TEMPLATE = re.compile(r"[(){}<>\[\]|]")
_RHASSPY = re.compile(r"[(){}<>\[\]|]|[^\d\s]:\S|\d\.\.-?\d")


def list_entries(
    given: Any, table: Table, place: str, rules: Mapping[str, str] | None = None
) -> list[Entry]:
    """`rules` are the expansion rules that a template among the values may use."""
    if isinstance(given, Mapping):
        given = with_keys(given, ("values", "range", "wildcard"), place)
        if "range" in given:
            return _range(given["range"], table, place)
        if given.get("wildcard"):
            return [[FREE_TEXT, FREE_TEXT, FREE_TEXT, None]]
        if "values" not in given:
            raise AsrError(f"{place}: a list needs values, a range or wildcard: true.")
        given = given["values"]
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        given = list(given)
    values = shaped(given, list, place)
    return limited((e for value in values for e in _value(value, table, place, rules or {})), place)


def _range(given: Any, table: Table, place: str) -> list[Entry]:
    own = {"step": 1, "multiplier": 1} | with_keys(given, _RANGE_KEYS, place)
    try:
        start, stop, step, multiplier = numbers = [
            Decimal(str(own[key])) for key in ("from", "to", "step", "multiplier")
        ]
        parts = _FRACTIONS[own.get("fractions")]
        if not all(abs(number) < 10**15 for number in numbers):
            raise InvalidOperation
    except (KeyError, TypeError, InvalidOperation):
        raise AsrError(
            f"{place}: a range needs numbers for from and to, and its fractions are halves or "
            f"tenths. This is {given}."
        ) from None
    wholes = steps(start, stop, step, place)
    numbers = [whole + Decimal(part) / parts for whole in wholes for part in range(parts)]
    return number_entries(
        numbers, str(own.get("words_language") or table.spoken), place, multiplier
    )


def _value(value: Any, table: Table, place: str, rules: Mapping[str, str]) -> list[Entry]:
    own = value if isinstance(value, Mapping) else {"in": value}
    own = with_keys(own, ("in", "out", "context", "metadata"), place)
    text, out = " ".join(plain(shaped(own.get("in"), str, place)).split()), own.get("out")
    context = shaped(own.get("context"), dict, place) or None
    if out is None and type(own["in"]) is not str:
        out = own["in"]
    if (_TEMPLATE if table.is_template else _RHASSPY).search(text):
        entries = _phrases(text, table, place, rules)
        entries = [[said, t, v if out is None else out, context] for said, t, v in entries]
    else:
        entries = text_entries(text, table, out, context)
    if text and not entries:
        complain(f"{place}: left out {text!r}, which cannot be said in {table.spoken!r}.")
    return entries


def _phrases(text: str, outer: Table, place: str, rules: Mapping[str, str]) -> list[Entry]:
    """A value with brackets is a small grammar, whose sentences are the entries."""

    def refuse(*_: object) -> NoReturn:
        raise AsrError(f"{place}: the value {text!r} may hold no slot, list, repeat or free text.")

    name = f"{place}: the value {text!r}"
    table = Table(name, outer.language, outer.known, outer.is_template, outer.spoken)
    if table.is_template:
        from asr.text.grammar.templates import Templates  # late: JSGF need not wait for hassil

        table.intents["value"] = Templates(table, rules, refuse).item(text, place)
    else:
        from asr.text.grammar.jsgf_items import add_grammar  # nor templates for lark
        from asr.text.grammar.jsgf_rules import load_grammar

        grammar = load_grammar(f"public <value> = {text};", name, None)
        add_grammar(table, replace(grammar, locale=outer.spoken))
    if table.wanted.keys() - table.lists.keys() or any(
        item[0] in ("tag", "repeat") or item == ["word", FREE_TEXT] for item in table.items
    ):
        refuse()
    table.intents["value"] = table.add("tag", table.intents["value"], "value", None, False)
    entries = []
    if count_paths(graph := compiled(table)) > _MAX_PHRASES:
        raise AsrError(f"{name} has over {_MAX_PHRASES:,} phrases.")
    for words in filter(None, graph.sentences(len(graph.arcs))):
        _, slots, written = understood(words, table.rules)
        said = " ".join(words)
        entries.append(
            [said, joined(words) if written is None else written, (slots or {})["value"]]
        )
    return entries
