"""Tasks and their grammars, by the names that configs and models use."""

import os
import re
from collections.abc import Container, Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Literal, get_args

from asr.errors import AsrError
from asr.text.grammar.lists import Lists
from asr.text.grammar.reading import parse_grammar, phrase_list, read_grammar
from asr.text.grammar.word_graph import WordGraph

Task = Literal["dialling", "calculator"]
_GRAMMARS = {"grid": Path(__file__).with_name("grid.jsgf")}
_GRAMMAR_TEXT = re.compile(r'[\n;|]|>\s*=|^\s*\[\s*"')


def task_named(name: str) -> ModuleType:
    """It has `machine`, `meaning` and `post_process`. Importing one spells out many numbers."""
    if name not in get_args(Task):
        raise AsrError(f"There is no task {name!r}. Choose from {', '.join(get_args(Task))}.")
    return import_module(f"asr.tasks.{name}")


def grammar_named(
    name: str, language: str | None = None, lists: Lists | None = None, known: Container[str] = ()
) -> WordGraph:
    """A grammar's file or folder, "grid", or a task's own grammar such as "dialling:modern".

    Args:
        language: the model's code. Digits are said in it, or for `letters` in the grammar's own
            language or else in English. With None, digits that are plain words remain so.
        lists: by name, a file or values; or a file of several, alone or under the name "".
        known: the model's own words, which remain as they are even if they are digits.
    """
    task, colon, machine = name.partition(":")
    if colon and task in get_args(Task):
        if lists:
            raise AsrError(f"The grammar {name} has no lists.")
        return task_named(task).machine(machine)
    return read_grammar(_GRAMMARS.get(name, name), language, lists, known)


def grammar_from(
    source: str | os.PathLike[str] | Iterable[str],
    language: str | None = None,
    lists: Lists | None = None,
    known: Container[str] = (),
) -> WordGraph:
    """What `grammar_named` takes, a grammar's own text, or phrases."""
    if isinstance(source, str) and _GRAMMAR_TEXT.search(source) and not os.path.exists(source):  # noqa: PTH110 (Path fails on long text)
        return parse_grammar(source, language, lists, known)
    if isinstance(source, str | os.PathLike):
        return grammar_named(os.fspath(source), language, lists, known)
    return phrase_list(source, language, lists, known)
