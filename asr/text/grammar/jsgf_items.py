"""Put parsed JSGF into a table, with its tags and with what Rhasspy adds to the format."""

import math
import re
from typing import Any

from lark import Token, Tree

from asr.errors import AsrError
from asr.text.grammar.entries import RANGE, range_item
from asr.text.grammar.jsgf_rules import Grammar, Rule, log_shares, quoted_words
from asr.text.grammar.slots import CONVERTERS
from asr.text.grammar.table import NEVER, NOTHING, Item, Reference, Table
from asr.text.numbers import value_of
from asr.text.tokens import FREE_TEXT, plain

_LIST = re.compile(r"\$([^\W\d][\w/.-]*)")
# A colon between digits is a time's, and a last ! is punctuation.
_OUTPUT = re.compile(r"(?<!\d):|:(?!\d\d\b)|!(?=[^\W\d])")
_TAG = re.compile(
    r"""(?P<slot>[^\W\d][\w .-]*?)\s*
    (?:[=:]\s*(?:"(?P<quoted>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>[^=;"(){}]*?)))?
    \s*(?P<converters>(?:!\w+)*);?""",
    re.VERBOSE,
)
_SCRIPT = re.compile(r"\b(rules|meta|out)\.|\$[^\W\d]| [-+*] ")  # in a value that is ECMAScript


def add_grammar(table: Table, grammar: Grammar) -> None:
    """Each public rule is an intent. Its references must have been found."""
    public = [rule for rule in grammar.rules.values() if rule.is_public]
    if not public:
        raise AsrError(f"{grammar.file} has no public rule, as in: public <answer> = yes | no;")
    table.locale = grammar.locale
    items = _Items(table)
    table.intents = {rule.name[1:-1]: items.reference(rule.name, rule, rule) for rule in public}
    items.fill()


class _Items:
    """Trees wait their turn, since they may nest deeper than Python's calls."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._numbers: dict[int, int] = {}
        self._pending: list[tuple[int, Tree, Rule]] = []

    def fill(self) -> None:
        for own, tree, rule in self._pending:  # it grows
            self.table.items[own] = self._item(tree, rule)

    def reference(self, name: Token, rule: Rule, user: Rule) -> int:
        own = self.table.reserve()
        self.table.items[own] += ["sequence", self._number(rule.body, rule)]
        self.table.references[own] = Reference(str(rule.name), _place(name, user))
        return own

    def _number(self, part: Any, rule: Rule) -> int:
        if isinstance(part, Token):
            return self._token(part, rule)
        if id(part) not in self._numbers:
            self._numbers[id(part)] = self.table.reserve()
            self._pending.append((self._numbers[id(part)], part, rule))
        return self._numbers[id(part)]

    def _item(self, tree: Any, rule: Rule) -> Item:
        table = self.table
        if tree.data == "choice":
            shares = log_shares([branch.children[0] for branch in tree.children], rule)
            pairs = zip(tree.children, shares, strict=True)
            return ["choice", *([self._number(b, rule), p] for b, p in pairs if p > -math.inf)]
        if tree.data == "branch":
            return ["sequence", *(self._number(item, rule) for item in tree.children[1:])]
        inner, mark = self._number(tree.children[0], rule), tree.children[-1]
        if tree.data == "tagged":
            return ["sequence", self._tagged(inner, mark, _place(mark, rule))]
        if tree.data == "rewritten":
            return ["sequence", self._rewritten(inner, mark, _place(mark, rule))]
        if tree.data == "optional":
            return ["sequence", table.choice([inner, NOTHING])]
        return ["repeat", inner] if tree.data == "plus" else ["sequence", table.repeats(inner)]

    def _token(self, token: Token, rule: Rule) -> int:
        if token.type == "WORD":
            return self._word(plain(token), _place(token, rule))
        if token.type == "LITERAL":
            return self.table.word(plain(token))
        if token.type == "QUOTED":
            return self.table.sequence(map(self.table.word, quoted_words(token)))
        if token in rule.grammar.references:
            return self.reference(token, rule.grammar.references[token], rule)
        return NOTHING if token == "<NULL>" else NEVER

    def _word(self, word: str, place: str) -> int:
        table = self.table
        if word.isalpha() or word in table.known:
            return table.add("word", word)
        if output := _OUTPUT.search(word):
            said, rest = word[: output.start()], word[output.start() :]
            return self._rewritten(self._word(said, place) if said else NOTHING, rest, place)
        if RANGE.fullmatch(word):
            return range_item(word, table, place)
        if found := _LIST.fullmatch(word):
            return table.listed(found[1], place)
        if word in (FREE_TEXT, "…"):
            return table.add("word", FREE_TEXT)
        if ".." in word or _LIST.match(word):
            raise AsrError(
                f"{place}: {word} is not understood. Write a range as 0..100 or 0..100,5, "
                "a list as $name, and free text as ... between spaces."
            )
        return table.word(word)

    def _rewritten(self, item: int, mark: str, place: str) -> int:
        """By Rhasspy's `:text`, and then by each `!converter`."""
        output, *converters = mark.split("!")
        if output:
            text = output[1:].strip("()")
            item = self.table.add("write", item, text, _typed(text))
        for name in converters:
            if name not in CONVERTERS:
                raise AsrError(f"{place}: !{name} is not one of !{', !'.join(CONVERTERS)}.")
            item = self.table.add("convert", item, name)
        return item

    def _tagged(self, item: int, tag: Token, place: str) -> int:
        text = re.sub(r"\\(.)", r"\1", tag[1:-1]).strip()
        if not text:
            return item
        if value_of(text) is not None:
            return self._rewritten(item, f":{text}", place)
        if not (found := _TAG.fullmatch(text)) or _SCRIPT.search(found["bare"] or ""):
            raise AsrError(
                f"{place}: the tag {tag} is not understood. Write {{slot}} or {{slot=value}}."
            )
        value = found["single"] if found["quoted"] is None else found["quoted"]
        value = value if found["bare"] is None else _typed(found["bare"])
        if value is not None and text[found.end("slot") :].lstrip()[0] == ":":
            item, value = self._rewritten(item, f":{value}", place), None
        item = self._rewritten(item, found["converters"], place)
        return self.table.add(
            "tag", item, found["slot"], value, item == NOTHING and value is not None
        )


def _typed(text: str) -> str | int | float:
    return text if "," in text or (value := value_of(text)) is None else value


def _place(token: Token, rule: Rule) -> str:
    return f"{rule.grammar.file}, line {token.line}"
