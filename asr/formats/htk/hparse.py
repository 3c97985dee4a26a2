"""Grammars in the notation of HTK's HParse."""

import re
from functools import cache
from typing import cast

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from asr.errors import AsrError
from asr.formats.htk.strings import is_marker, unescaped
from asr.text.grammar.jsgf import compile_rules
from asr.text.grammar.jsgf_rules import Grammar, Rule, parse_within_limits
from asr.text.grammar.word_graph import WordGraph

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


def parse_hparse(text: str, file: str) -> WordGraph:
    """Compile definitions such as `$digit = one | two;` and the expression that follows them."""
    *definitions, sentence = _parse(text, file).children
    grammar = Grammar(file, None)
    for defined, body in (definition.children for definition in definitions):
        name = cast(Token, defined).update("NAME")  # tokens of two types are never equal
        if name in grammar.rules:
            line = grammar.rules[name].name.line
            raise grammar.error(name, f"{name} is already defined on line {line}.")
        grammar.rules[name] = Rule(name, False, body, grammar)
    grammar.references = dict(grammar.rules)
    main = Token("NAME", "the sentence", line=text.rstrip().count("\n") + 1)
    grammar.rules[main] = Rule(main, True, sentence, grammar)
    for rule in grammar.rules.values():
        for tree in list(rule.body.iter_subtrees_topdown()):
            items = [_item(i, grammar) if isinstance(i, Token) else i for i in tree.children]
            weight: list = [None] if tree.data == "branch" else []
            tree.children = weight + items
    return compile_rules(grammar)


def _item(token: Token, grammar: Grammar) -> Token:
    if token.type == "NAME":
        if token not in grammar.references:
            raise grammar.error(token, f"the variable {token} is not defined.")
        return token
    # What follows % is an external name, which HParse itself has ignored since version 2.
    word = unescaped(re.split(r"(?<=[^\\])%", token)[0])
    if word in ("WD_BEGIN", "WD_END"):
        raise grammar.error(token, f"{word} belongs to HTK 1. Put pronunciations in a lexicon.")
    return token.update("NAME", "<NULL>") if is_marker(word) else token.update("WORD", word)


@cache
def _parser() -> Lark:
    return Lark(_SYNTAX, parser="lalr")


def _parse(text: str, file: str) -> Tree:
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if loop := re.search(r"(?<!\\)<<(?!/?s>)", code):
        line = code.count("\n", 0, loop.start()) + 1
        raise AsrError(
            f"{file}, line {line}: context-dependent loops, << >>, are not supported. "
            "Write a plain loop, < >: the model supplies the contexts."
        )
    try:
        return parse_within_limits(_parser(), text, file)
    except UnexpectedCharacters as error:
        raise AsrError(
            f"{file}, line {error.line}: unexpected {error.char!r}. "
            "Close every comment, and put a backslash before punctuation in a word."
        ) from error
    except UnexpectedToken as error:
        found = "end of file" if error.token.type == "$END" else repr(error.token[:40])
        raise AsrError(
            f"{file}, line {error.token.line}: unexpected {found}. An HParse grammar has "
            "definitions such as $digit = one | two; and then a sentence such as ( < $digit > )."
        ) from error
