"""Grammars in any of the formats that users have."""

import re
from pathlib import Path

from asr.formats.htk.hparse import parse_hparse
from asr.formats.htk.slf import parse_slf
from asr.text.grammar.jsgf import read_jsgf
from asr.text.grammar.word_graph import WordGraph
from asr.text.reading import read_text

_COMMENTS = re.compile(r"(?:\s+|/\*.*?\*/|//[^\n]*|#(?!JSGF)[^\n]*)*+", re.DOTALL | re.IGNORECASE)
_SLF = re.compile(r"[A-Za-z]+=")
_HPARSE = re.compile(r"[$(\[{]|<(?![^<>\s]+>\s*=)\s*[$(]")


def read_grammar(path: str | Path) -> WordGraph:
    """Read JSGF, an SLF network or an HParse grammar, told apart by how the content begins."""
    text = read_text(path)
    start = comments.end() if (comments := _COMMENTS.match(text)) else 0
    if _SLF.match(text, start):
        return parse_slf(text, str(path))
    if _HPARSE.match(text, start):
        return parse_hparse(text, str(path))
    return read_jsgf(path)
