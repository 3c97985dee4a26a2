"""Compile a grammar in the JSpeech Grammar Format to a word graph."""

from pathlib import Path

from asr.text.grammar.lists import Lists, finished
from asr.text.grammar.sources import read_source
from asr.text.grammar.table import Table
from asr.text.grammar.word_graph import WordGraph


def read_jsgf(
    path: str | Path, language: str | None = None, lists: Lists | None = None
) -> WordGraph:
    """Compile the union of a file's public rules. Imports are looked for beside it."""
    path, table = Path(path), Table(str(path), language)
    add_jsgf(table, read_source(path), path.parent)
    return finished(table, lists, path.parent)


def parse_jsgf(
    text: str, name: str = "grammar", language: str | None = None, lists: Lists | None = None
) -> WordGraph:
    """Compile a grammar that has no imports. `name` is for messages."""
    add_jsgf(table := Table(name, language), text, None)
    return finished(table, lists)


def add_jsgf(table: Table, text: str, folder: Path | None) -> None:
    from asr.text.grammar.jsgf_items import add_grammar  # late: a stored model needs no parser
    from asr.text.grammar.jsgf_rules import load_grammar

    add_grammar(table, load_grammar(text, table.name, folder))
