"""Tasks and their grammars, by the names that configs and models use."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from asr.tasks import calculator, dialling
from asr.text.grammar.reading import parse_grammar, phrase_list, read_grammar
from asr.text.grammar.word_graph import WordGraph

Task = Literal["dialling", "calculator"]
# Each has `machine`, `meaning` and `post_process`.
TASKS = {"dialling": dialling, "calculator": calculator}
_GRAMMARS = {"grid": Path(__file__).with_name("grid.jsgf")}
_GRAMMAR_TEXT = re.compile(r"[\n;|]|>\s*=")


def grammar_named(name: str) -> WordGraph:
    """A grammar's file, "grid", or a task's own grammar such as "dialling:modern"."""
    task, colon, machine = name.partition(":")
    if colon and task in TASKS:
        return TASKS[task].machine(machine)
    return read_grammar(_GRAMMARS.get(name, name))


def grammar_from(source: str | os.PathLike[str] | Iterable[str]) -> WordGraph:
    """What `grammar_named` takes, a grammar's own text, or phrases."""
    if isinstance(source, str) and _GRAMMAR_TEXT.search(source) and not os.path.exists(source):  # noqa: PTH110 (Path fails on long text)
        return parse_grammar(source)
    if isinstance(source, str | os.PathLike):
        return grammar_named(os.fspath(source))
    return phrase_list(source)
