"""Compile a grammar in the JSpeech Grammar Format to a word graph."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from lark import Token, Tree

from asr.errors import AsrError
from asr.text.grammar.compaction import compact
from asr.text.grammar.jsgf_rules import (
    Grammar,
    Rule,
    load_grammar,
    log_shares,
    quoted_words,
    read_source,
)
from asr.text.grammar.slots import rules_of
from asr.text.grammar.word_graph import WordArc, WordGraph
from asr.text.tokens import plain

MAX_DEPTH = 500  # rules within rules
MAX_SIZE = 200_000  # words, references and brackets, once the rules are written out
_HALF = math.log(0.5)


def read_jsgf(path: str | Path) -> WordGraph:
    """Compile the union of a file's public rules. Imports are looked for beside it."""
    path = Path(path)
    return _with_rules(load_grammar(read_source(path), str(path), path.parent))


def parse_jsgf(text: str, name: str = "grammar") -> WordGraph:
    """Compile a grammar that has no imports. `name` is for messages."""
    return _with_rules(load_grammar(text, name, None))


def _with_rules(grammar: Grammar) -> WordGraph:
    return replace(compile_rules(grammar), rules=rules_of(grammar))


def compile_rules(grammar: Grammar) -> WordGraph:
    """The union of the public rules, whose references must have been found."""
    public = [rule for rule in grammar.rules.values() if rule.is_public]
    if not public:
        raise AsrError(f"{grammar.file} has no public rule, as in: public <answer> = yes | no;")
    expansion = _Expansion()
    for rule in public:
        expansion.add_public(rule)
    graph = compact(WordGraph(expansion.arcs, {1: 0.0}), grammar.file)
    if not graph.words:
        raise AsrError(f"{grammar.file}: the grammar allows no sentence with a word in it.")
    return graph


class _Part(NamedTuple):
    """A piece of a rule that is still to be laid between two nodes."""

    item: Tree | Token
    source: int
    target: int
    score: float  # the log probability of entering it
    within: tuple[Rule, ...]  # outermost first


class _Expansion:
    """Writes rules out as arcs from node 0 to node 1. Empty arcs may still form cycles."""

    def __init__(self) -> None:
        self.arcs: list[WordArc] = []
        self._nodes = itertools.count(2)
        self._entries: dict[tuple[Rule, int], int] = {}
        self._pending: list[_Part] = []
        self._size = 0

    def add_public(self, rule: Rule) -> None:
        self.arcs.append(WordArc(0, self._entry(rule, 1, ()), None))
        while self._pending:
            self._size += 1
            if self._size > MAX_SIZE:
                raise rule.grammar.error(
                    rule.name,
                    f"{rule.name} expands to over {MAX_SIZE:,} items. "
                    "Use * or + in place of long runs of large rules.",
                )
            part = self._pending.pop()
            if isinstance(part.item, Token):
                self._lay_token(part.item, part)
            else:
                self._lay_group(part.item, part)

    def _lay_token(self, token: Token, part: _Part) -> None:
        _, source, target, score, within = part
        if token.type == "WORD":
            self.arcs.append(WordArc(source, target, plain(token), score))
        elif token.type == "QUOTED":
            items = [Token("WORD", word) for word in quoted_words(token)]
            items = items or [Token("NAME", "<NULL>")]
            self._lay_sequence(items, part)
        elif token == "<NULL>":
            self.arcs.append(WordArc(source, target, None, score))
        elif token != "<VOID>":
            grammar = within[-1].grammar
            rule = grammar.references[token]
            # Right recursion comes back with the same target, and so closes a loop.
            if (rule, target) not in self._entries and rule in within:
                cycle = " -> ".join(r.name for r in (*within[within.index(rule) :], rule))
                raise grammar.error(
                    token,
                    f"{rule.name} has left or embedded recursion ({cycle}). "
                    "A rule may refer to itself only as its last item; or use * or +.",
                )
            if len(within) >= MAX_DEPTH:
                raise grammar.error(token, f"{token} is nested over {MAX_DEPTH} rules deep.")
            self.arcs.append(WordArc(source, self._entry(rule, target, within), None, score))

    def _lay_group(self, tree: Tree, part: _Part) -> None:
        _, source, target, score, within = part
        if tree.data == "choice":
            weights: list = [branch.children[0] for branch in tree.children]
            shares = log_shares(weights, within[-1])
            for branch, share in reversed(list(zip(tree.children, shares, strict=True))):
                self._lay_sequence(branch.children[1:], part._replace(score=score + share))
            return

        item = tree.children[0]
        if tree.data == "tagged":
            self._pending.append(part._replace(item=item))
            return
        if tree.data != "plus":
            score += _HALF
            self.arcs.append(WordArc(source, target, None, score))
        if tree.data == "optional":
            self._pending.append(_Part(item, source, target, score, within))
            return
        # A loop needs nodes of its own: other alternatives share the source and the target.
        before, after = next(self._nodes), next(self._nodes)
        self.arcs += [
            WordArc(source, before, None, score),
            WordArc(after, before, None, _HALF),
            WordArc(after, target, None, _HALF),
        ]
        self._pending.append(_Part(item, before, after, 0.0, within))

    def _lay_sequence(self, items: list, part: _Part) -> None:
        nodes = [part.source, *(next(self._nodes) for _ in items[1:]), part.target]
        for index in reversed(range(len(items))):
            score = 0.0 if index else part.score
            source, target = nodes[index : index + 2]
            self._pending.append(_Part(items[index], source, target, score, part.within))

    def _entry(self, rule: Rule, target: int, within: tuple[Rule, ...]) -> int:
        """The node from which `rule` leads to `target`."""
        if (rule, target) not in self._entries:
            node = self._entries[rule, target] = next(self._nodes)
            self._pending.append(_Part(rule.body, node, target, 0.0, (*within, rule)))
        return self._entries[rule, target]
