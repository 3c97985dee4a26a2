"""Grammars in any of the formats that users have.

In each function, `language` is the model's code. Digits are said in it, or for `letters` in the
grammar's own language or else in English. With None they remain words, as do those in `known`.

Each format's reader is imported when it is needed, since hassil and lark are slow to import.
"""

import re
from collections.abc import Container, Iterable
from pathlib import Path

from asr.errors import AsrError
from asr.formats.htk.slf import parse_slf
from asr.text.grammar.documents import parse_document, shaped
from asr.text.grammar.jsgf import add_jsgf
from asr.text.grammar.lists import Lists, finished
from asr.text.grammar.phrases import GAP, add_phrases
from asr.text.grammar.sources import SECTION, read_source
from asr.text.grammar.table import Table
from asr.text.grammar.word_graph import WordGraph

_COMMENTS = re.compile(r"(?:\s+|/\*.*?\*/|//[^\n]*|(?:#(?!JSGF)|;)[^\n]*)*+", re.DOTALL | re.I)
_SLF = re.compile(r"[A-Za-z]+=")
_HPARSE = re.compile(r"[$(\[{]|<(?![^<>\s]+>\s*=)\s*[$(]")
_SYNTAX = re.compile(r"[=;<>()\[\]{}|$#*]")
_JSON_LIST = re.compile(r"""\[\s*["'\]]|- +\S""")
_YAML = re.compile(
    r"""---\s|\{\s*"|["']?(language|intents|lists|data|expansion_rules|skip_words|responses)["']?:\s"""
    r"|[\w-]+:[ \t]*\n\s*(- |[\w-]+:)"
)
_XML = re.compile(r"<\?xml|<grammar\s|#ABNF")


def read_grammar(
    path: str | Path,
    language: str | None = None,
    lists: Lists | None = None,
    known: Container[str] = (),
) -> WordGraph:
    """A file's content says which format it has. A folder is Home Assistant's."""
    table = Table(str(path), language, known)
    if not (path := Path(path)).is_dir():
        return _parsed(table, read_source(path), path, lists)
    from asr.text.grammar.home_assistant import add_folder

    add_folder(table, path)
    return finished(table, lists)


def parse_grammar(
    text: str, language: str | None = None, lists: Lists | None = None, known: Container[str] = ()
) -> WordGraph:
    return _parsed(Table("The grammar", language, known), text, None, lists)


def phrase_list(
    phrases: Iterable[str],
    language: str | None = None,
    lists: Lists | None = None,
    known: Container[str] = (),
) -> WordGraph:
    """Any one of them, each as likely as the next."""
    add_phrases(table := Table("The list of phrases", language, known), phrases)
    return finished(table, lists)


def _parsed(table: Table, text: str, path: Path | None, lists: Lists | None) -> WordGraph:
    name, folder = table.name, path and path.parent
    start = comments.end() if (comments := _COMMENTS.match(text)) else 0
    lines = [line for line in text.splitlines() if not re.match(r"\s*(#(\s|$)|//)", line)]
    if _XML.match(text.lstrip()):
        raise AsrError(f"{name} is XML or ABNF, as SRGS is. Neither is supported: write JSGF.")
    if _SLF.match(text, start):  # a graph already
        if lists:
            raise AsrError(f"{name} is an SLF network, which has no lists.")
        return parse_slf(text, name)
    if _YAML.match(text, start) or re.search(r"(?m)^intents:\s*$", text):
        from asr.text.grammar.home_assistant import add_file

        add_file(table, text, path)
    elif _JSON_LIST.match(text, start):
        phrases = shaped(parse_document("\n".join(lines), name), list, name)
        add_phrases(table, [shaped(phrase, str, name) for phrase in phrases])
    elif not _SYNTAX.search(GAP.sub("", "\n".join(lines))):
        add_phrases(table, lines)
    elif SECTION.match(text, start) and text[start:].strip().count("\n"):
        from asr.text.grammar.rhasspy import add_sentences

        add_sentences(table, text)
    elif _HPARSE.match(text, start):
        from asr.formats.htk.hparse import add_hparse

        add_hparse(table, text)
    else:
        add_jsgf(table, text, folder)
    return finished(table, lists, folder)
