"""Tasks and their grammars, by the names that configs and models use."""

from pathlib import Path
from typing import Literal

from asr.tasks import calculator, dialling
from asr.text.grammar.reading import read_grammar
from asr.text.grammar.word_graph import WordGraph

Task = Literal["dialling", "calculator"]
# Each has `machine`, `meaning` and `post_process`.
TASKS = {"dialling": dialling, "calculator": calculator}
_GRAMMARS = {"grid": Path(__file__).with_name("grid.jsgf")}


def grammar_named(name: str) -> WordGraph:
    """A grammar's file, "grid", or a task's own grammar such as "dialling:modern"."""
    task, colon, machine = name.partition(":")
    if colon and task in TASKS:
        return TASKS[task].machine(machine)
    return read_grammar(_GRAMMARS.get(name, name))
