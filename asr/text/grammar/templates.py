"""Put Home Assistant's sentence templates, as hassil parses them, into a table.

A template is made of letters, as in `light[s]`, and a table of words. So the parts that can
touch each other are multiplied out, and all others keep their shape.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import chain, permutations, product
from typing import NamedTuple

from hassil import expression as parsed
from hassil.parse_expression import parse_sentence
from hassil.parser import ParseError

from asr.errors import AsrError
from asr.text.grammar.entries import sayings
from asr.text.grammar.table import NEVER, NOTHING, Table
from asr.text.tokens import bare_words
from asr.text.unspaced import UNSPACED

_MAX_SPELLINGS = 10_000  # of parts that touch
_MAX_PERMUTED = 6
_Spelling = tuple[str | int, ...]  # letters, and the items of lists


class _Edges(NamedTuple):
    opens: bool  # it may begin with a letter
    closes: bool  # it may end with one
    may_be_empty: bool


class Templates:
    """
    Args:
        rules: the template of each expansion rule.
        listed: gives the item of a `{list}`, from it and from the place that uses it.
    """

    def __init__(
        self,
        table: Table,
        rules: Mapping[str, str],
        listed: Callable[[parsed.ListReference, str], int],
    ) -> None:
        self.table, self.rules, self.listed, self._place = table, rules, listed, ""
        self._items: dict[str, int] = {}
        self._rule_edges: dict[str, _Edges] = {}

    def item(self, template: str, place: str) -> int:
        self._place = f"{place}: {template[:200]!r}"
        try:
            item = self._item(self._parsed(template))
        except RecursionError:
            raise self._error("is nested too deep, or has a rule that uses itself") from None
        if item == NEVER:
            raise self._error(f"has a sign that cannot be said in {self.table.spoken!r}")
        return item

    def _item(self, part: parsed.Expression) -> int:
        table = self.table
        if isinstance(part, parsed.ListReference):
            return self.listed(part, self._place)
        if isinstance(part, parsed.RuleReference):
            if part.rule_name not in self._items:
                self._items[part.rule_name] = self._item(self._rule(part))
            return self._items[part.rule_name]
        if isinstance(part, parsed.TextChunk):
            return self._words(part.text)
        if isinstance(part, parsed.Alternative):
            return table.choice(map(self._item, part.items))
        if isinstance(part, parsed.Permutation):
            return table.choice(map(table.sequence, permutations(map(self._item, self._few(part)))))
        return table.sequence(map(self._run_item, self._runs(_parts(part))))

    def _runs(self, parts: list[parsed.Expression]) -> Iterator[list[parsed.Expression]]:
        """Cut wherever no word can go on across the cut."""
        edges = [self._edges(part) for part in parts]
        start, closes = 0, False
        for index, own in enumerate(edges):
            closes = own.closes or (closes and own.may_be_empty)
            if not (closes and _opens(edges[index + 1 :])):
                yield parts[start : index + 1]
                start = index + 1

    def _run_item(self, run: list[parsed.Expression]) -> int:
        if len(run) == 1:
            return self._item(run[0])
        items = []
        for spelling in self._spellings(parsed.Sequence(run)):
            parts, letters = list[int](), ""
            for piece in (*spelling, NOTHING):
                if isinstance(piece, str):
                    letters += piece
                else:
                    parts, letters = [*parts, self._words(letters), piece], ""
            items.append(self.table.sequence(parts))
        return self.table.choice(items)

    def _spellings(self, part: parsed.Expression) -> list[_Spelling]:
        if isinstance(part, parsed.TextChunk):
            return [(part.text,)]
        if isinstance(part, parsed.RuleReference):
            return self._spellings(self._rule(part))
        if isinstance(part, parsed.ListReference | parsed.Permutation):
            return [(self._item(part),)]
        options = [self._spellings(own) for own in _parts(part)]
        if isinstance(part, parsed.Alternative):
            return [*chain(*options)]
        found: list[_Spelling] = [()]
        for own in options:
            if len(found) * len(own) > _MAX_SPELLINGS:
                raise self._error(f"joins letters in over {_MAX_SPELLINGS:,} ways. Add spaces")
            found = [before + after for before, after in product(found, own)]
        return found

    def _edges(self, part: parsed.Expression) -> _Edges:
        if isinstance(part, parsed.TextChunk):
            return _Edges(_joins(part.text[:1]), _joins(part.text[-1:]), not part.text)
        if isinstance(part, parsed.RuleReference):
            if part.rule_name not in self._rule_edges:
                self._rule_edges[part.rule_name] = self._edges(self._rule(part))
            return self._rule_edges[part.rule_name]
        if isinstance(part, parsed.ListReference | parsed.Permutation):
            return _Edges(False, False, False)
        edges = [self._edges(own) for own in _parts(part)]
        if isinstance(part, parsed.Alternative):
            return _Edges(*map(any, zip(*edges, strict=True)))
        backwards = [own._replace(opens=own.closes) for own in reversed(edges)]
        return _Edges(_opens(edges), _opens(backwards), all(own.may_be_empty for own in edges))

    def _words(self, text: str) -> int:
        table, items = self.table, []
        for word in bare_words(text.lower()):
            item = table.word(word) if table.forms(word) else table.any_of(sayings(word, table))
            is_same = item == NEVER or table.items[item] == ["word", word] or table.forms(word)
            items.append(item if is_same else table.add("write", item, word, word))
        return table.sequence(items)

    def _few(self, part: parsed.Permutation) -> list[parsed.Expression]:
        if len(part.items) > _MAX_PERMUTED:
            raise self._error(f"permutes over {_MAX_PERMUTED} parts")
        return part.items

    def _rule(self, reference: parsed.RuleReference) -> parsed.Expression:
        if reference.rule_name not in self.rules:
            raise self._error(f"uses the rule <{reference.rule_name}>, which is not defined")
        return self._parsed(self.rules[reference.rule_name])

    def _parsed(self, template: str) -> parsed.Expression:
        if (found := _parsed(template)) is None:
            raise self._error(f"cannot be read. Check the brackets of {template[:200]!r}")
        return found

    def _error(self, cause: str) -> AsrError:
        return AsrError(f"{self._place} {cause}.")


@lru_cache(maxsize=4096)
def _parsed(template: str) -> parsed.Expression | None:
    # hassil takes a stray closing bracket for a letter, or for the end of the template.
    bare = re.sub(r"\\.", "", template)
    if any(bare.count(left) != bare.count(right) for left, right in ("()", "[]", "{}", "<>")):
        return None
    try:
        return parse_sentence(template).expression
    except (ParseError, AssertionError):
        return None


def _parts(group: parsed.Expression) -> list[parsed.Expression]:
    """A sequence's text is cut at its spaces, so that only the word at an edge is multiplied."""
    assert isinstance(group, parsed.Group)
    if isinstance(group, parsed.Alternative):
        return group.items
    parts: list[parsed.Expression] = []
    for part in group.items:
        if isinstance(part, parsed.TextChunk):
            parts += map(parsed.TextChunk, re.findall(r"\s+|\S+", part.text))
        else:
            parts.append(part)
    return parts


def _joins(character: str) -> bool:
    """In Chinese and Japanese all parts touch, and each is taken for a word."""
    return bool(character.strip()) and not UNSPACED.match(character)


def _opens(edges: list[_Edges]) -> bool:
    for own in edges:
        if own.opens or not own.may_be_empty:
            return own.opens
    return False
