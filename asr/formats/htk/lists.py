"""HTK's lists, with one item on each line: scripts, prompts and models."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asr.errors import AsrError
from asr.formats.htk.strings import fields, is_marker, quoted, spelled, unescaped
from asr.text.reading import numbered_lines

_PATHS = re.compile(r""""([^"]+)"|'([^']+)'|(\S.*?\.\w+(?=\s|$)|\S+)""")


class ScriptEntry(NamedTuple):
    name: str  # what labels call it
    source: str
    target: str | None = None  # in a script for HCopy


def read_script(path: str | Path) -> list[ScriptEntry]:
    """Read lines of `file`, `source target` or `name=file`. Paths stay as they are spelled."""
    entries = []
    for number, line in numbered_lines(path):
        if re.search(r"\[\d+,\d+\]", line):
            raise AsrError(
                f"{path}, line {number}: parts of files, [start,end], are not supported. "
                "List them in a manifest with the columns start and end."
            )
        paths = ["".join(groups) for groups in _PATHS.findall(line)]
        if len(paths) > 2:
            raise AsrError(f"{path}, line {number}: expected one file, or a source and a target.")
        name, _, source = paths[0].partition("=")
        if not source or not re.fullmatch(r"[^/\\]+\.\w+", name):
            name = source = paths[0]
        entries.append(ScriptEntry(name, source, paths[1] if paths[1:] else None))
    return entries


def as_script(rows: Iterable[Sequence[str]]) -> str:
    def field(path: str) -> str:
        return quoted(path) if re.search(r"""\s|^["']""", path) else path

    return "".join(" ".join(map(field, row)) + "\n" for row in rows)


def read_prompts(path: str | Path) -> dict[str, list[str]]:
    """Map the first field of each line, such as `*/sample1`, to the words after it."""
    prompts: dict[str, list[str]] = {}
    for number, line in numbered_lines(path):
        name, *rest = line.split()
        words = [unescaped(word) for word in rest if not is_marker(word)]
        if prompts.setdefault(name.replace("\\", "/"), words) != words:
            raise AsrError(f"{path}, line {number}: {name} already has another transcript.")
    return prompts


def as_prompts(prompts: Mapping[str, Sequence[str]]) -> str:
    return "".join(" ".join([name, *words]) + "\n" for name, words in prompts.items())


def read_model_list(path: str | Path) -> dict[str, str]:
    """Read a phone list or a tied list, as a map from logical names to physical ones."""
    models: dict[str, str] = {}
    for number, line in numbered_lines(path):
        names = fields(line)
        if len(names) > 2:
            raise AsrError(f"{path}, line {number}: expected a model, and perhaps the one it uses.")
        if models.setdefault(names[0], names[-1]) != names[-1]:
            raise AsrError(f"{path}, line {number}: {names[0]} already uses {models[names[0]]}.")
    return models


def as_model_list(models: Mapping[str, str]) -> str:
    return "".join(" ".join(map(spelled, dict.fromkeys(names))) + "\n" for names in models.items())
