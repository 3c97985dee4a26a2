"""Rhasspy's sentences.ini: under each [Intent], a sentence or a `rule = ...` on each line."""

import re
from typing import Any

from lark import Token, Tree

from asr.errors import AsrError
from asr.text.grammar.jsgf_items import add_grammar
from asr.text.grammar.jsgf_rules import CLOSING_ADVICE, SYNTAX, Grammar, parse_tree
from asr.text.grammar.sources import SECTION
from asr.text.grammar.table import Table

_RULE = re.compile(r"([\w-]+)\s*=(.*)")
_COMMENT = re.compile(r"(^|\s)[#;].*")
_ADVICE = "Look for an empty alternative, or a missing bracket."


def add_sentences(table: Table, text: str) -> None:
    grammar, sentences = Grammar(table.name, None), dict[Token, list[Any]]()
    parsed: Any = parse_tree(SYNTAX, _as_jsgf(text), table.name, CLOSING_ADVICE, lambda _: _ADVICE)
    for is_sentence, name, body in (statement.children for statement in parsed.children):
        if is_sentence:
            sentences.setdefault(name, []).append(Tree("branch", [None, body]))
        else:
            grammar.define(name, body)
    if not sentences:
        raise AsrError(f"{table.name} has no sentence under an [Intent].")
    for name, branches in sentences.items():
        grammar.define(name, Tree("choice", branches), is_public=True)
    grammar.references = dict(grammar.rules)
    for rule in grammar.rules.values():
        for tree in rule.body.iter_subtrees_topdown():
            for used in tree.children:
                if isinstance(used, Token) and used.type == "NAME" and used not in grammar.rules:
                    raise grammar.error(used, f"the rule {used} is not defined.")
    add_grammar(table, grammar)


def _as_jsgf(text: str) -> str:
    """Line for line, so that messages have the right numbers. Each rule gets its full name."""
    lines, intent = [], ""
    for line in map(str.strip, text.split("\n")):
        if section := SECTION.fullmatch(line):
            intent, line = section[1], ""
        # A backslash keeps a sentence that starts with an option from passing for a section.
        line = _COMMENT.sub("", line).replace("\\[", "[")
        line = re.sub(r"<([^<>.\s]+)>", rf"<{intent}.\1>", line)
        if rule := _RULE.fullmatch(line):
            lines.append(f"<{intent}.{rule[1]}> = {_unquoted(rule[2])};")
        else:
            lines.append(line and f"public <{intent}> = {_unquoted(line)};")
    return "\n".join(lines)


def _unquoted(value: str) -> str:
    """Quotes around a whole value are an INI writer's. To JSGF they would make it all words."""
    return re.sub(r'^\s*"([^"]*)"\s*$', r"\1", value)
