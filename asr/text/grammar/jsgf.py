"""Compile a grammar in the JSpeech Grammar Format to a word graph."""

from pathlib import Path

from asr.text.grammar.jsgf_items import add_grammar
from asr.text.grammar.jsgf_rules import load_grammar, read_source
from asr.text.grammar.lists import Lists, finished
from asr.text.grammar.table import Table
from asr.text.grammar.word_graph import WordGraph


def read_jsgf(
    path: str | Path, language: str | None = None, lists: Lists | None = None
) -> WordGraph:
    """Compile the union of a file's public rules. Imports are looked for beside it."""
    path, table = Path(path), Table(str(path), language)
    add_grammar(table, load_grammar(read_source(path), str(path), path.parent))
    return finished(table, lists, path.parent)


def parse_jsgf(
    text: str, name: str = "grammar", language: str | None = None, lists: Lists | None = None
) -> WordGraph:
    """Compile a grammar that has no imports. `name` is for messages."""
    add_grammar(table := Table(name, language), load_grammar(text, name, None))
    return finished(table, lists)
