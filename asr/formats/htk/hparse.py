"""Grammars in the notation of HTK's HParse."""

import re
from typing import cast

from lark import Token, Tree

from asr.errors import AsrError
from asr.formats.htk.strings import is_marker, unescaped
from asr.text.grammar.entries import RANGE
from asr.text.grammar.jsgf_items import add_grammar
from asr.text.grammar.jsgf_rules import Grammar, parse_tree
from asr.text.grammar.table import Table

# The trees have the shape of JSGF's, so that one compiler serves both.
_SYNTAX = r"""
start: rule* choice ";"?
rule: DEFINED "=" choice ";"
choice: branch ("|" branch)*
branch: item+
?item: WORD | NAME
     | "(" choice ")"
     | "[" choice "]" -> optional
     | "{" choice "}" -> star
     | "<" choice ">" -> plus

DEFINED.2: /\$(\\.|[^\s{}\[\]<>|=$();\\\/*])+(?=\s*=)/
NAME: /\$(\\.|[^\s{}\[\]<>|=$();\\\/*])+/
WORD.2: /<\/?s>|(\\.|[^\s{}\[\]<>|=$();\\\/*])+/
%ignore /\s+/
%ignore /\/\*.*?\*\//s
"""
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_CLOSING_ADVICE = "Close every comment, and put a backslash before punctuation in a word."
_ADVICE = (
    "An HParse grammar has definitions such as $digit = one | two; "
    "and then a sentence such as ( < $digit > )."
)


def add_hparse(table: Table, text: str) -> None:
    """Read definitions such as `$digit = one | two;` and the expression that follows them."""
    file = table.name
    *definitions, sentence = _parse(text, file).children
    grammar = Grammar(file, None)
    for defined, body in (definition.children for definition in definitions):
        name = cast(Token, defined).update("NAME")  # tokens of two types are never equal
        grammar.define(name, body)
    grammar.references = dict(grammar.rules)
    main = Token("NAME", "the sentence", line=text.rstrip().count("\n") + 1)
    grammar.define(main, sentence, is_public=True)
    for rule in grammar.rules.values():
        for tree in list(rule.body.iter_subtrees_topdown()):
            items = [_item(i, grammar) if isinstance(i, Token) else i for i in tree.children]
            weight: list = [None] if tree.data == "branch" else []
            tree.children = weight + items
    add_grammar(table, grammar)
    table.intents = {"": table.choice(table.intents.values())}


def _item(token: Token, grammar: Grammar) -> Token:
    if token.type == "NAME":
        if token not in grammar.references:
            raise grammar.error(token, f"the variable {token} is not defined.")
        return token
    # What follows % is an external name, which HParse itself has ignored since version 2.
    word = unescaped(re.split(r"(?<=[^\\])%", token)[0], everywhere=True)
    if word in ("WD_BEGIN", "WD_END"):
        raise grammar.error(token, f"{word} belongs to HTK 1. Put pronunciations in a lexicon.")
    if RANGE.fullmatch(word):
        return token.update("WORD", word)
    return token.update("NAME", "<NULL>") if is_marker(word) else token.update("LITERAL", word)


def _parse(text: str, file: str) -> Tree:
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if loop := re.search(r"(?<!\\)<<(?!/?s>)", code):
        line = code.count("\n", 0, loop.start()) + 1
        raise AsrError(
            f"{file}, line {line}: context-dependent loops, << >>, are not supported. "
            "Write a plain loop, < >: the model supplies the contexts."
        )
    return parse_tree(_SYNTAX, text, file, _CLOSING_ADVICE, lambda _: _ADVICE)
