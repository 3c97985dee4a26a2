"""Tasks and their grammars, by the names that configs and models use."""

from pathlib import Path
from typing import Literal

from asr.tasks import dialling
from asr.text.jsgf import read_jsgf
from asr.text.word_graph import WordGraph

Task = Literal["dialling"]
TASKS = {"dialling": dialling}  # each has `machine`, `meaning` and `post_process`
_GRAMMARS = {"grid": Path(__file__).with_name("grid.jsgf")}


def grammar_named(name: str) -> WordGraph:
    """A JSGF file, "grid", or a task's own grammar such as "dialling:modern"."""
    task, colon, machine = name.partition(":")
    return (
        TASKS[task].machine(machine)
        if colon and task in TASKS
        else read_jsgf(_GRAMMARS.get(name, name))
    )
