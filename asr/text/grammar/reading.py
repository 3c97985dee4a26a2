"""Grammars in any of the formats that users have."""

import re
from collections.abc import Iterable
from pathlib import Path

from asr.errors import AsrError
from asr.formats.htk.hparse import parse_hparse
from asr.formats.htk.slf import parse_slf
from asr.text.grammar.compaction import compact
from asr.text.grammar.jsgf import parse_jsgf, read_jsgf
from asr.text.grammar.word_graph import WordGraph
from asr.text.reading import read_text
from asr.text.tokens import bare_words

_COMMENTS = re.compile(r"(?:\s+|/\*.*?\*/|//[^\n]*|#(?!JSGF)[^\n]*)*+", re.DOTALL | re.IGNORECASE)
_SLF = re.compile(r"[A-Za-z]+=")
_HPARSE = re.compile(r"[$(\[{]|<(?![^<>\s]+>\s*=)\s*[$(]")
_SYNTAX = re.compile(r"[=;<>()\[\]{}|$#*]")


def read_grammar(path: str | Path) -> WordGraph:
    """Read JSGF, an SLF network, an HParse grammar or a list of phrases. Its content says which."""
    return _unless_jsgf(read_text(path), str(path)) or read_jsgf(path)


def parse_grammar(text: str) -> WordGraph:
    return _unless_jsgf(text, "The grammar") or parse_jsgf(text, "The grammar")


def phrase_list(phrases: Iterable[str], name: str = "The list of phrases") -> WordGraph:
    """Any one of them, each as likely as the next."""
    graph = WordGraph.any_of(dict.fromkeys(tuple(bare_words(phrase)) for phrase in phrases))
    if not graph.arcs:
        raise AsrError(f"{name} has no words.")
    return compact(graph, name)


def _unless_jsgf(text: str, name: str) -> WordGraph | None:
    start = comments.end() if (comments := _COMMENTS.match(text)) else 0
    if _SLF.match(text, start):
        return parse_slf(text, name)
    if _HPARSE.match(text, start):
        return parse_hparse(text, name)
    return (
        None if _SYNTAX.search(text) or not text.strip() else phrase_list(text.splitlines(), name)
    )
