"""Read the rules of a JSGF grammar, and of those that it imports."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from asr.errors import AsrError
from asr.text.grammar.sources import read_source
from asr.text.tokens import plain

SYNTAX = r"""
start: HEADER? (declaration | import_ | rule)*
declaration: "grammar" WORD ";"
import_: "import" NAME ";"
rule: [PUBLIC] NAME "=" choice ";"
choice: branch ("|" branch)*
branch: [WEIGHT] item+
?item: WORD | QUOTED | NAME
     | "(" choice ")"
     | "[" choice "]" -> optional
     | item "*" -> star
     | item "+" -> plus
     | item TAG -> tagged
     | item OUTPUT -> rewritten

PUBLIC: "public"
HEADER.2: /#JSGF[^;\n<]*;?/i
NAME: /<[^<>\s]+>/
WEIGHT: /\/[^\/*\n]+\//
QUOTED: /"(\\.|[^"\\\n])*"|“[^”\n]*”/
WORD: /[^\s;=|*+<>()\[\]{}"“”\/]([^\s;=|*+<>()\[\]{}"“”\/]|\/(?![\/*])|(?<=:)\([^()|]*\))*/
OUTPUT.2: /(?<=[)\]>}"])(:|!(?=\w))([^\s;=|*+<>()\[\]{}"“”\/]|(?<=:)\([^()|]*\))*/
TAG: /\{(\\.|[^}\\])*\}/s
%ignore /\s+/
%ignore /\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
"""
CLOSING_ADVICE = "Check that every quote, <rule>, {tag}, /weight/ and comment is closed."
MAX_BRACKETS = 10_000  # within each other
_BRACKETS = {
    **dict.fromkeys(("LPAR", "LSQB", "LBRACE", "LESSTHAN"), 1),
    **dict.fromkeys(("RPAR", "RSQB", "RBRACE", "MORETHAN"), -1),
}
_SPECIAL = ("<NULL>", "<VOID>")
_SUFFIXES = (".jsgf", ".gram", ".jsg")


@dataclass(eq=False)
class Rule:
    name: Token  # with its angle brackets
    is_public: bool
    body: Tree
    grammar: "Grammar"


@dataclass(eq=False)
class Grammar:
    file: str
    folder: Path | None  # where its imports are
    name: str = ""
    locale: str | None = None
    rules: dict[str, Rule] = field(default_factory=dict)
    imports: list[Token] = field(default_factory=list)
    references: dict[str, Rule] = field(default_factory=dict)  # by the spelling used here

    def define(self, name: Token, body: Tree, is_public: bool = False) -> None:
        if name in self.rules:
            line = self.rules[name].name.line
            raise self.error(name, f"{name} is already defined on line {line}.")
        self.rules[name] = Rule(name, is_public, body, self)

    def error(self, token: Token, cause: str) -> AsrError:
        return AsrError(f"{self.file}, line {token.line}: {cause}")


def load_grammar(text: str, file: str, folder: Path | None) -> Grammar:
    """Parse a grammar, and find the rule behind every reference."""
    linker = _Linker(_parse(text, file, folder))
    for grammar in linker.grammars:  # grows as imports are found
        linker.link(grammar)
    return linker.grammars[0]


def parse_tree(
    syntax: str, text: str, file: str, closing_advice: str, advise: Callable[[UnexpectedToken], str]
) -> Tree:
    """A stray character is reported with `closing_advice`, and a stray token with `advise`'s."""
    progress, depth = _parser(syntax).parse_interactive(text), 0
    token = None
    try:
        for token in progress.iter_parse():
            depth += _BRACKETS.get(token.type, 0)
            if depth > MAX_BRACKETS:
                raise AsrError(
                    f"{file}, line {token.line}: brackets are nested over {MAX_BRACKETS:,} deep."
                )
        return progress.feed_eof(token)
    except UnexpectedCharacters as error:
        cause = f"unexpected {error.char!r}. {closing_advice}"
        raise AsrError(f"{file}, line {error.line}: {cause}") from error
    except UnexpectedToken as error:
        found = "end of file" if error.token.type == "$END" else repr(error.token[:40])
        cause = f"unexpected {found}. {advise(error)}".rstrip()
        raise AsrError(f"{file}, line {error.token.line}: {cause}") from error


def log_shares(weights: list[Token | None], rule: Rule) -> list[float]:
    given = [weight for weight in weights if weight is not None]
    if not given:
        return [-math.log(len(weights))] * len(weights)
    if len(given) < len(weights):
        raise rule.grammar.error(given[0], "give a weight to every alternative, or to none.")
    values = [_weight(token, rule.grammar) for token in given]
    total = sum(values)
    if not 0 < total < math.inf:
        raise rule.grammar.error(given[0], f"the weights of these alternatives sum to {total:g}.")
    return [math.log(value) - math.log(total) if value else -math.inf for value in values]


def _weight(token: Token, grammar: Grammar) -> float:
    number = re.fullmatch(r"/\s*\+?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?)[fd]?\s*/", token, re.IGNORECASE)
    if not number:
        raise grammar.error(token, f"{token} is not a weight. Write one like /3/, /0.25/ or /0/.")
    return float(number[1])


def quoted_words(token: Token) -> list[str]:
    return re.sub(r'\\(["\\])', r"\1", plain(token[1:-1])).split()


class _Linker:
    def __init__(self, main: Grammar) -> None:
        self.grammars = [main]

    def link(self, grammar: Grammar) -> None:
        imported = [rule for name in grammar.imports for rule in self._exports(grammar, name)]
        for rule in grammar.rules.values():
            for tree in rule.body.iter_subtrees_topdown():
                for name in tree.children:
                    if isinstance(name, Token) and name.type == "NAME" and name not in _SPECIAL:
                        grammar.references[name] = self._resolve(grammar, name, imported)

    def _resolve(self, grammar: Grammar, name: Token, imported: list[Rule]) -> Rule:
        owner, short = _split(name)
        if short in grammar.rules and (not owner or _is_called(grammar, owner)):
            return grammar.rules[short]
        found = {
            r for r in imported if r.name == short and (not owner or _is_called(r.grammar, owner))
        }
        if len(found) > 1:
            files = " and ".join(sorted(rule.grammar.file for rule in found))
            raise grammar.error(name, f"{name} is in {files}. Write <grammar.rule> to choose.")
        if found:
            return found.pop()
        if owner and short != "<*>" and not _is_called(grammar, owner):
            return self._exports(grammar, name)[0]  # a full name needs no import
        raise grammar.error(name, f"the rule {name} is not defined.")

    def _exports(self, grammar: Grammar, name: Token) -> list[Rule]:
        owner, short = _split(name)
        if not re.fullmatch(r"[\w$-]+(\.[\w$-]+)*", owner):
            raise grammar.error(name, f"cannot import {name}. Write <grammar.rule> or <grammar.*>.")
        if grammar.folder is None:
            raise grammar.error(name, f"cannot import {name}: this grammar is not in a file.")
        stems = (owner.replace(".", "/"), owner, owner.rpartition(".")[2])
        paths = (grammar.folder / (stem + suffix) for stem in stems for suffix in _SUFFIXES)
        path = next((path for path in paths if path.is_file()), None)
        if path is None:
            raise grammar.error(
                name, f"cannot import {name}: there is no {stems[2]}.jsgf in {grammar.folder}."
            )
        other = next((g for g in self.grammars if Path(g.file).resolve() == path.resolve()), None)
        if other is None:
            other = _parse(read_source(path), str(path), path.parent)
            self.grammars.append(other)
        rules = [r for r in other.rules.values() if r.is_public and short in (r.name, "<*>")]
        if not rules:
            raise grammar.error(name, f"cannot import {name}: {path} has no such public rule.")
        return rules


def _split(name: str) -> tuple[str, str]:
    owner, _, short = name[1:-1].rpartition(".")
    return owner, f"<{short}>"


def _is_called(grammar: Grammar, name: str) -> bool:
    return f".{grammar.name}".endswith(f".{name}")


@cache
def _parser(syntax: str) -> Lark:
    return Lark(syntax, parser="lalr")


def _parse(text: str, file: str, folder: Path | None) -> Grammar:
    grammar = Grammar(file, folder, Path(file).stem)
    tree = parse_tree(SYNTAX, unicodedata.normalize("NFC", text), file, CLOSING_ADVICE, _advice)
    for statement in tree.children:
        match statement:
            case Token(type="HEADER"):
                grammar.locale = next(iter(statement.rstrip(";").split()[3:]), None)
            case Tree(data="declaration", children=[Token() as name]):
                grammar.name = name
            case Tree(data="import_", children=[Token() as name]):
                grammar.imports.append(name)
            case Tree(data="rule", children=[public, Token() as name, Tree() as body]):
                if name in _SPECIAL:
                    raise grammar.error(name, f"{name} is built in and cannot be defined.")
                if "." in name:
                    raise grammar.error(name, f"{name} cannot be defined with a dot in its name.")
                grammar.define(name, body, is_public=public is not None)
    return grammar


def _advice(error: UnexpectedToken) -> str:
    if error.token == "=":
        return "Does the rule before it end with ';'?"
    if "PUBLIC" in error.expected:
        return "A rule looks like: public <name> = some words;"
    if error.token.type == "$END" or error.token in (";", ")", "]", "|"):
        return "Look for an empty alternative, or a missing bracket or ';'."
    return ""
