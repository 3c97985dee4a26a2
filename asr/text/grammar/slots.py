"""What a sentence means under a JSGF grammar: the public rule that it matches, and its slots.

The rules are kept as a flat table of plain values, which a model folder can hold. An item is

    ["word", word]
    ["sequence", item, ...]
    ["choice", [item, log probability], ...]
    ["tag", item, slot, fixed value or None, whether it holds without a word]
"""

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypedDict

from lark import Token, Tree

from asr.text.grammar.jsgf_rules import Grammar, Rule, log_shares, quoted_words
from asr.text.tokens import plain

Slots = dict[str, str | list[str]]

_HALF = math.log(0.5)
_NOTHING = 0  # the item that matches no words


class Rules(TypedDict):
    items: list[list[Any]]
    intents: dict[str, int]  # each public rule's item


class Request(NamedTuple):
    intent: str | None
    slots: Slots | None  # None if the grammar has no tags


class _Match(NamedTuple):
    score: float
    fills: tuple[tuple[str, str], ...] = ()


_Ends = dict[int, _Match]  # the likeliest match that ends before each word


def rules_of(grammar: Grammar) -> Rules:
    items: list[list[Any]] = [["sequence"]]
    numbers: dict[int, int] = {}
    pending: list[tuple[int, Tree | Token, Rule]] = []

    def number(part: Tree | Token, rule: Rule) -> int:
        if isinstance(part, Token) and part.type == "NAME" and part in rule.grammar.references:
            rule = rule.grammar.references[part]
            part = rule.body
        if id(part) not in numbers:
            numbers[id(part)] = added([])
            pending.append((numbers[id(part)], part, rule))
        return numbers[id(part)]

    def added(item: list[Any]) -> int:
        items.append(item)
        return len(items) - 1

    def laid(own: int, part: Any, rule: Rule) -> list[Any]:
        if isinstance(part, Token):
            if part.type == "QUOTED":
                return ["sequence", *(added(["word", word]) for word in quoted_words(part))]
            if part.type == "WORD":
                return ["word", plain(part)]
            return ["sequence"] if part == "<NULL>" else ["choice"]
        if part.data == "choice":
            shares = log_shares([branch.children[0] for branch in part.children], rule)
            pairs = zip(part.children, shares, strict=True)
            return [
                "choice",
                *([number(b, rule), share] for b, share in pairs if share > -math.inf),
            ]
        if part.data == "branch":
            return ["sequence", *(number(item, rule) for item in part.children[1:])]
        inner = number(part.children[0], rule)
        if part.data == "tagged":
            slot, is_fixed, value = (side.strip() for side in part.children[1][1:-1].partition("="))
            fixed = value.removesuffix(";").strip(" \"'") if is_fixed else None
            is_default = fixed is not None and part.children[0] == "<NULL>"
            return ["tag", inner, slot, fixed, is_default] if slot else ["sequence", inner]
        if part.data == "plus":
            return ["sequence", inner, added(["choice", [own, _HALF], [_NOTHING, _HALF]])]
        taken = added(["sequence", inner, own]) if part.data == "star" else inner
        return ["choice", [taken, _HALF], [_NOTHING, _HALF]]

    public = [rule for rule in grammar.rules.values() if rule.is_public]
    intents = {rule.name[1:-1]: number(rule.body, rule) for rule in public}
    while pending:
        own, part, rule = pending.pop()
        items[own] = laid(own, part, rule)
    return {"items": items, "intents": intents}


def understood(words: Sequence[str], rules: Rules) -> Request:
    """The likeliest reading, and of equal ones the first. With none, there is no intent."""
    known: dict[tuple[int, int], _Ends] = {}
    readings = [
        (match, intent)
        for intent, item in rules["intents"].items()
        if words and (match := _ends(item, words, rules, known).get(len(words)))
    ]
    match, intent = max(readings, key=lambda each: each[0].score, default=(_Match(0.0), None))
    values: dict[str, list[str]] = {}
    for slot, value in match.fills:
        values.setdefault(slot, []).append(value)
    slots: Slots = {slot: own if len(own) > 1 else own[0] for slot, own in values.items()}
    return Request(intent, slots if any(item[0] == "tag" for item in rules["items"]) else None)


def _ends(
    item: int, words: Sequence[str], rules: Rules, known: dict[tuple[int, int], _Ends]
) -> _Ends:
    """Recursive descent with a stack of its own, since rules may nest deeper than Python's."""
    stack: list[tuple[tuple[int, int], Generator[Any, Any, _Ends]]] = []
    wanted = item, 0
    while True:
        if (answer := known.get(wanted)) is None:
            known[wanted] = {}  # a repeat that takes no word adds nothing
            stack.append((wanted, _matches(rules["items"][wanted[0]], wanted[1], words)))
        while stack:
            try:
                wanted = stack[-1][1].send(answer)
                break
            except StopIteration as done:
                answer = known[stack.pop()[0]] = done.value
        else:
            return known[item, 0]


def _matches(
    item: list[Any], start: int, words: Sequence[str]
) -> Generator[tuple[int, int], _Ends, _Ends]:
    """It yields each item and start that it needs, and is sent their ends."""
    kind, *parts = item
    found: _Ends = {}

    def extend(before: _Match, ends: _Ends) -> None:
        for end, (score, fills) in ends.items():
            if end not in found or before.score + score > found[end].score:
                found[end] = _Match(before.score + score, before.fills + fills)

    if kind == "word" and [*words[start : start + 1]] == parts:
        found[start + 1] = _Match(0.0)
    elif kind == "choice":
        for part, share in parts:
            extend(_Match(share), (yield part, start))
    elif kind == "sequence":
        found[start] = _Match(0.0)
        for part in parts:
            reached, found = found, {}
            for middle, before in reached.items():
                extend(before, (yield part, middle))
    elif kind == "tag":
        inner, slot, fixed, is_default = parts
        for end, (score, fills) in (yield inner, start).items():
            if (end > start or is_default) and slot not in dict(fills):
                fills += ((slot, " ".join(words[start:end]) if fixed is None else fixed),)
            found[end] = _Match(score, fills)
    return found
