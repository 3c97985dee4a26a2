"""The rules of a grammar in any format, as a flat table of plain values that a model can hold.

Items name each other by their places in the table. An item is

    ["word", word]
    ["sequence", item, ...]
    ["choice", [item, log probability], ...]
    ["repeat", item]: once or more
    ["tag", item, slot, fixed value or None, whether it holds without a word]
    ["write", item, the text that stands for its words, the value that they give a slot]
    ["convert", item, the name of a function of its value]
    ["list", name, the context that an entry needs, the context that rules it out]
"""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

from asr.text.languages import is_language
from asr.text.numbers import spoken_forms, value_of

NOTHING, NEVER = 0, 1  # the items that match no words, and nothing at all
HALF = math.log(0.5)  # the chance of an option, and of each further repeat
SKIPPED = "(skip words)"  # the list of those that mean nothing, such as "please"
Item = list[Any]
Entry = list[Any]  # of a list: its words as one string, their text, their value, their context


class Rules(TypedDict):
    items: list[Item]
    intents: dict[str, int]  # the item of each; a format without intents has one, named ""
    lists: NotRequired[dict[str, list[Entry]]]
    language: NotRequired[str]  # of its numbers
    says_digits: NotRequired[bool]  # or else they are words like any other
    is_template: NotRequired[bool]  # Home Assistant's have no weights, and ignore case


class Reference(NamedTuple):
    """Where a rule is used, for messages."""

    name: str
    place: str


@dataclass
class Table:
    """Rules while they are being read.

    Args:
        name: of the grammar, for messages.
        language: the model's code. With None, digits remain words.
        known: the model's own words, which remain as they are even if they are digits.
    """

    name: str
    language: str | None = None
    known: Container[str] = ()
    is_template: bool = False
    locale: str | None = None  # the language that the grammar declares
    items: list[Item] = field(default_factory=lambda: [["sequence"], ["choice"]])
    intents: dict[str, int] = field(default_factory=dict)
    lists: dict[str, list[Entry]] = field(default_factory=dict)
    wanted: dict[str, str] = field(default_factory=dict)  # the first place that uses each list
    references: dict[int, Reference] = field(default_factory=dict)
    _numbers: dict[str, int] = field(default_factory=dict)

    @property
    def spoken(self) -> str:
        """The language of its numbers."""
        return str(next(filter(is_language, (self.language, self.locale, "en"))))

    @property
    def rules(self) -> Rules:
        return {
            "items": self.items,
            "intents": self.intents,
            "lists": self.lists,
            "language": self.spoken,
            "says_digits": bool(self.language),
            "is_template": self.is_template,
        }

    def add(self, *item: Any) -> int:
        """Equal items are one, so that the graph shares them."""
        if (key := repr(item)) not in self._numbers:
            self._numbers[key] = self.reserve()
            self.items[-1] += item
        return self._numbers[key]

    def reserve(self) -> int:
        """The place of an item that is to be filled in."""
        self.items.append([])
        return len(self.items) - 1

    def sequence(self, parts: Iterable[int]) -> int:
        own = [part for part in parts if part != NOTHING]
        if NEVER in own or len(own) < 2:
            return NEVER if NEVER in own else next(iter(own), NOTHING)
        return self.add("sequence", *own)

    def choice(self, parts: Iterable[int]) -> int:
        own = [part for part in dict.fromkeys(parts) if part != NEVER]
        if len(own) < 2:
            return next(iter(own), NEVER)
        return self.add("choice", *([part, -math.log(len(own))] for part in own))

    def repeats(self, part: int) -> int:
        """Any number of them, also none."""
        return self.choice([self.add("repeat", part), NOTHING])

    def any_of(self, phrases: Iterable[Iterable[str]]) -> int:
        return self.choice(self.sequence(self.add("word", w) for w in own) for own in phrases)

    def word(self, word: str) -> int:
        """A number in digits is said in words."""
        if not (forms := self.forms(word)):
            return self.add("word", word)
        value = value_of(word, self.spoken)
        return self.add("write", self.any_of(forms), word, word if value is None else value)

    def forms(self, word: str) -> list[tuple[str, ...]]:
        """The ways to say a number, and none for a word that remains as it is."""
        is_spoken = word[-1:].isdigit() and self.language and word not in self.known
        return spoken_forms(word, self.spoken) if is_spoken else []

    def listed(
        self,
        name: str,
        place: str,
        needs: Mapping[str, Any] | None = None,
        excludes: Mapping[str, Any] | None = None,
    ) -> int:
        self.wanted.setdefault(name, place)
        return self.add("list", name, dict(needs or {}), dict(excludes or {}))


def fits(entry: Entry, needs: Mapping[str, Any], excludes: Mapping[str, Any]) -> bool:
    """What an entry's context does not mention is no obstacle: a name with no domain fits all."""

    def is_among(value: Any, wanted: Any) -> bool:
        return value in wanted if isinstance(wanted, list) else value == wanted

    for key, value in (entry[3] or {}).items():
        needed, excluded = _value(needs.get(key)), _value(excludes.get(key))
        if needed is not None and not is_among(_value(value), needed):
            return False
        if excluded is not None and is_among(_value(value), excluded):
            return False
    return True


def _value(given: Any) -> Any:
    return given.get("value") if isinstance(given, dict) else given
