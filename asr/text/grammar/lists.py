"""The lists that a user gives a grammar, such as the names in a house."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from asr.errors import AsrError, complain, listing
from asr.text.grammar.compiling import compiled
from asr.text.grammar.documents import parse_document, shaped
from asr.text.grammar.table import Rules, Table
from asr.text.grammar.values import list_entries
from asr.text.grammar.word_graph import WordGraph
from asr.text.reading import read_text
from asr.text.tokens import FREE_TEXT

# A file of several lists; or by name, each list's file or values. The name "" is for such a file.
Lists = Mapping[str, Any] | str | os.PathLike[str]

HOUSE = {"entities": "name", "areas": "area", "floors": "floor"}  # Home Assistant's own lists


def with_lists(rules: Rules, lists: Lists) -> WordGraph:
    """The grammar of these rules, with some of its lists replaced. The rules are not changed."""
    if "lists" not in rules:  # those of older models
        raise AsrError("The grammar has no lists.")
    language = rules.get("language")
    table = Table(
        "The grammar",
        language if rules.get("says_digits") else None,
        is_template=rules.get("is_template", False),
        locale=language,
        items=rules["items"],
        intents=rules["intents"],
        lists=dict(rules["lists"]),
        wanted={item[1]: "The grammar" for item in rules["items"] if item[0] == "list"},
    )
    return finished(table, lists)


def finished(table: Table, lists: Lists | None = None, folder: Path | None = None) -> WordGraph:
    """The graph of a table, with its rules. Rhasspy keeps lists in `slots` under the `folder`."""
    for name, (given, place) in _given(table, lists or {}).items():
        table.lists[name] = list_entries(given, table, place)
    if table.is_template and (
        lacking := [n for n in HOUSE.values() if n in table.wanted and n not in table.lists]
    ):
        complain(f"Sentences with these lists wait until they are given: {', '.join(lacking)}.")
        table.lists |= {name: [] for name in lacking}
    for name, place in table.wanted.items():
        if name in table.lists:
            continue
        if not (folder and ".." not in name and (path := folder / "slots" / name).is_file()):
            raise AsrError(
                f"{place}: the list {name!r} is not defined. Give it, as in --list {name}=FILE."
            )
        table.lists[name] = list_entries(_read(path, name), table, str(path))
    return replace(compiled(table), rules=table.rules if _has_meanings(table) else None)


def lists_in(document: Any, place: str) -> dict[str, Any]:
    """By name, from Home Assistant's `lists:`, its `entities:` and so on, or a plain mapping."""
    found = dict(shaped(document, dict, place))
    if not isinstance(found.get("language"), list | dict):
        found.pop("language", None)
    if "lists" in found:
        house = {key: found[key] for key in HOUSE if key in found}
        found = house | shaped(found["lists"], dict, place)
    for key in found.keys() & HOUSE.keys():
        things = shaped(found[key], list, f"{place}, {key}")
        if all(isinstance(thing, dict) and "name" in thing for thing in things):
            del found[key]
            found[HOUSE[key]] = [value for thing in things for value in _names(thing, place)]
    return found


def _names(thing: dict[str, Any], place: str) -> list[dict[str, Any]]:
    context = {key: thing[key] for key in ("domain", "device_class") if key in thing}
    names = [thing["name"], *shaped(thing.get("aliases"), list, place)]
    # A name is no template, so its brackets are only punctuation.
    texts = (" ".join(re.sub(r"[(){}<>\[\]|]", " ", shaped(n, str, place)).split()) for n in names)
    return [{"in": text, "out": thing["name"], "context": context} for text in texts]


def _given(table: Table, lists: Lists) -> dict[str, tuple[Any, str]]:
    """The values of each list that the grammar uses, and their place."""
    found: dict[str, tuple[Any, str]] = {}
    for name, given in (lists if isinstance(lists, Mapping) else {"": lists}).items():
        is_file = isinstance(given, str | os.PathLike)
        if is_file and not name:
            own = lists_in(parse_document(read_text(Path(given)), str(given)), str(given))
            if not own.keys() & table.wanted.keys():
                raise _unused(table, f"any list of {given}")
            if unused := sorted(own.keys() - table.wanted.keys() - {*HOUSE.values()}):
                complain(f"{given}: the grammar does not use {listing(unused)}.")
            found = {n: (own[n], f"{given}, list {n}") for n in own if n in table.wanted} | found
        elif name in table.wanted:
            place = str(given) if is_file else f"The list {name}"
            found[name] = _read(Path(given), name) if is_file else given, place
        elif not (table.is_template and name in HOUSE.values()):
            raise _unused(table, f"a list {name!r}")
    return found


def _read(path: Path, name: str) -> Any:
    """A value on each line, or YAML or JSON."""
    text = read_text(path, short_lines=path.suffix.lower() != ".json")
    if path.suffix.lower() not in (".yaml", ".yml", ".json"):
        lines = map(str.strip, text.split("\n"))
        return [line for line in lines if line and not line.startswith("#")]
    document = parse_document(text, str(path))
    if not isinstance(document, dict) or document.keys() & {"values", "range", "wildcard"}:
        return document
    if name not in (own := lists_in(document, str(path))):
        raise AsrError(f"{path} has no list {name!r}, but {listing([*own]) or 'none'}.")
    return own[name]


def _unused(table: Table, what: str) -> AsrError:
    names = sorted(name for name in table.wanted if re.fullmatch(r"[^\W\d][\w/.-]*", name))
    return AsrError(f"{table.name} does not use {what}. Its lists: {listing(names) or 'none'}.")


def _has_meanings(table: Table) -> bool:
    """Plain phrases have no intent, slot or written form, so their model need keep no rules."""
    return (
        any(table.intents)
        or any(item[0] == "write" or item == ["word", FREE_TEXT] for item in table.items)
        or any(said != text for entries in table.lists.values() for said, text, *_ in entries)
    )
