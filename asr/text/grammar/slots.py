"""What a sentence means under a grammar's rules: its intent, its slots and its written form."""

import contextlib
import operator
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

from asr.text.grammar.table import HALF, SKIPPED, Entry, Item, Rules, fits
from asr.text.numbers import spoken_forms
from asr.text.tokens import FREE_TEXT
from asr.text.unspaced import joined

__all__ = ["CONVERTERS", "Request", "Rules", "Slots", "understood"]

Slots = dict[str, Any]

CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "int": int,
    "float": float,
    "bool": lambda value: str(value).lower() not in ("0", "false"),
    "lower": lambda value: str(value).lower(),
    "upper": lambda value: str(value).upper(),
}


class Request(NamedTuple):
    intent: str | None
    slots: Slots | None  # None if the grammar has no tags
    written: str | None = None  # with digits and substitutions; None if it is just the words


class _Rank(NamedTuple):
    """More is better, and earlier fields count first. The first three are Home Assistant's."""

    name_letters: int = 0
    wildcards: int = 0  # negated, as are the free letters
    literal_letters: int = 0
    free_letters: int = 0
    log_probability: float = 0.0


class _Match(NamedTuple):
    rank: tuple[float, ...] = _Rank()
    fills: tuple[tuple[str, Any], ...] = ()
    output: tuple[tuple[str, Any], ...] = ()  # each text that it writes, with its value

    def then(self, other: "_Match") -> "_Match":
        rank = tuple(map(operator.add, self.rank, other.rank))
        return _Match(rank, self.fills + other.fills, self.output + other.output)

    @property
    def text(self) -> str:
        return _HYPHEN.sub("-", joined(text for text, _ in self.output if text))

    @property
    def value(self) -> Any:
        values = [value for text, value in self.output if text]
        return values[0] if len(values) == 1 else self.text


_Ends = dict[int, _Match]  # the best match that ends before each word
_EMPTY = _Match()
_HYPHEN = re.compile(r"(?<=\d) -(?=[^\W\d])")  # of a template such as {n}-minute


def understood(words: Sequence[str], rules: Rules) -> Request:
    """The reading with the least free text, then the likeliest, then the first.

    Templates are ranked as Home Assistant ranks them. With no reading, there is no intent.
    """
    readings = [
        (match, intent)
        for matcher in (_Matcher(own, rules) for own in _with_skips(words, rules) if own)
        for intent, item in rules["intents"].items()
        if (match := matcher.ends(item).get(len(matcher.words)))
    ]
    match, intent = max(readings, key=lambda each: each[0].rank, default=(_EMPTY, None))
    values: dict[str, list[Any]] = {}
    for slot, value in match.fills:
        values.setdefault(slot, []).append(value)
    slots = {slot: own if len(own) > 1 else own[0] for slot, own in values.items()}
    has_tags = any(item[0] == "tag" for item in rules["items"])
    written = match.text if readings and match.text != joined(words) else None
    return Request(intent or None, slots if has_tags else None, written)


def _with_skips(words: Sequence[str], rules: Rules) -> Iterator[Sequence[str]]:
    """The words, and then what is left as each skip word is taken from between them."""
    yield words
    for said, *_ in rules.get("lists", {}).get(SKIPPED, ()):
        text, count = re.subn(rf"(?i) {re.escape(said)}(?= )", "", " ".join(words))
        if count:
            yield (words := text.split())


class _Matcher:
    def __init__(self, words: Sequence[str], rules: Rules) -> None:
        self.words, self.rules, self.is_template = words, rules, rules.get("is_template", False)
        self.keys = [word.lower() for word in words] if self.is_template else words
        self.known: dict[tuple[int, int], _Ends] = {}
        self._heard: dict[str, list[Entry]] = {}

    def ends(self, item: int) -> _Ends:
        """Recursive descent with a stack of its own, since rules may nest deeper than Python's."""
        stack: list[tuple[tuple[int, int], Generator[Any, Any, _Ends]]] = []
        wanted, known = (item, 0), self.known
        while True:
            if (answer := known.get(wanted)) is None:
                known[wanted] = {}  # a repeat that takes no word adds nothing
                stack.append((wanted, self._matches(self.rules["items"][wanted[0]], wanted[1])))
            while stack:
                try:
                    wanted = stack[-1][1].send(answer)
                    break
                except StopIteration as done:
                    answer = known[stack.pop()[0]] = done.value
            else:
                return known[item, 0]

    def _matches(self, item: Item, start: int) -> Generator[tuple[int, int], _Ends, _Ends]:
        """It yields each item and start that it needs, and is sent their ends."""
        kind, *parts = item
        found: _Ends = {}

        def extend(before: _Match, ends: _Ends) -> None:
            for end, rest in ends.items():
                match = rest if before is _EMPTY else before.then(rest)
                if end not in found or match.rank > found[end].rank:
                    found[end] = match

        if kind == "word":
            return self._word(parts[0], start)
        if kind == "list":
            for end, match in self._entries(start, *parts):
                extend(_EMPTY, {end: match})
        elif kind == "choice":
            for part, share in parts:
                if ends := (yield part, start):
                    extend(self._weighted(share), ends)
        elif kind == "sequence":
            found[start] = _EMPTY
            for part in parts:
                reached, found = found, {}
                for middle, before in reached.items():
                    extend(before, (yield part, middle))
        elif kind == "repeat":
            extend(once := self._weighted(HALF), (yield parts[0], start))
            for middle in range(start + 1, len(self.words)):
                if middle in found:
                    extend(found[middle].then(once), (yield parts[0], middle))
        else:
            for end, match in (yield parts[0], start).items():
                found[end] = self._marked(match, item, self.words[start:end])
        return found

    def _weighted(self, share: float) -> _Match:
        return _EMPTY if self.is_template else _Match(_Rank(log_probability=share))

    def _word(self, word: str, start: int) -> _Ends:
        if word == FREE_TEXT:
            ends = range(start + 1, len(self.words) + 1)
            texts = {end: joined(self.words[start:end]) for end in ends}
            return {
                # The spaces count, so that two stretches side by side gain nothing.
                end: _Match(_Rank(0, -self.is_template, 0, -len(text) - 1), (), ((text, text),))
                for end, text in texts.items()
            }
        if start == len(self.keys) or self.keys[start] != word:
            return {}
        rank = _Rank(literal_letters=len(word) * self.is_template)
        return {start + 1: _Match(rank, (), ((self.words[start],) * 2,))}

    def _entries(
        self, start: int, name: str, needs: dict[str, Any], excludes: dict[str, Any]
    ) -> Iterator[tuple[int, _Match]]:
        if name not in self._heard:
            sentence = " ".join([*self.keys, FREE_TEXT])
            self._heard[name] = [own for own in self.rules["lists"][name] if own[0] in sentence]
        rest = " ".join(self.keys[start:]) + " "
        for entry in self._heard[name]:
            said, text, value, context = entry
            if said == FREE_TEXT:
                yield from self._word(said, start).items()
            elif rest.startswith(said + " ") and fits(entry, needs, excludes):
                copied = tuple(
                    (key if need["slot"] is True else need["slot"], context[key])
                    for key, need in needs.items()
                    if isinstance(need, dict) and need.get("slot") and key in (context or ())
                )
                yield start + said.count(" ") + 1, _Match(_Rank(), copied, ((text, value),))

    def _marked(self, match: _Match, item: Item, words: Sequence[str]) -> _Match:
        """After a tag, a substitution or a converter."""
        kind, _, *parts = item
        if kind == "write":
            # Of a template's own words, only the written letters count.
            rank = _Rank._make(match.rank)._replace(
                literal_letters=len(parts[0].strip("-")) * self.is_template
            )
            return _Match(rank, match.fills, ((parts[0], parts[1]),))
        if kind == "convert":
            with contextlib.suppress(ValueError, TypeError):
                return match._replace(output=((match.text, CONVERTERS[parts[0]](match.value)),))
            return match
        slot, fixed, is_default = parts
        if not (words or match.text or is_default) or slot in dict(match.fills):
            return match
        if slot == "name" and self.is_template and fixed is None and not match.rank[1]:
            match = match.then(_Match(_Rank(name_letters=len(match.text))))
        if type(fixed) in (int, float) and self._say(words, fixed):
            match = match._replace(output=((str(fixed), fixed),))
        return match._replace(fills=(*match.fills, (slot, match.value if fixed is None else fixed)))

    def _say(self, words: Sequence[str], number: float) -> bool:
        forms = spoken_forms(str(number), self.rules.get("language"))
        return tuple(word.lower() for word in words) in forms
