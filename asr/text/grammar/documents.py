"""YAML and JSON, with messages that name the place of whatever has the wrong shape."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from asr.errors import AsrError

Kind = TypeVar("Kind")

_MAX_VALUES = 2_000_000  # with every alias written out
_KINDS: dict[type, str] = {dict: "names with values", list: "a list", str: "text"}


def parse_document(text: str, name: str) -> Any:
    """As plain values, which a model folder can hold."""
    try:
        if text.lstrip()[:1] in ("[", "{"):
            with suppress(ValueError):
                return json.loads(text)  # YAML forbids its tabs
        return _plain(_parse_yaml(text, name), name, [_MAX_VALUES])
    except RecursionError:
        raise AsrError(f"{name} is nested too deep.") from None


def _parse_yaml(text: str, name: str) -> Any:
    import yaml

    try:
        # The C parser is ten times as fast, but deep brackets overflow its stack.
        is_shallow = text.count("[") + text.count("{") + text.count("- -") < 5000
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader) if is_shallow else yaml.SafeLoader
        return yaml.load(text, loader)
    except (yaml.YAMLError, ValueError) as error:  # 2024-13-01 passes for a date, and is none
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        line = f", line {mark.line + 1}" if mark else ""
        raise AsrError(
            f"{name}{line}: not valid YAML or JSON: {cause}. Put quotes around a template."
        ) from None


def shaped(value: Any, kind: type[Kind], place: str) -> Kind:
    """Nothing passes for an empty mapping or list, and a number for text."""
    if value is None and kind is not str:
        return kind()
    if kind is str and type(value) in (int, float):
        value = str(value)
    if not isinstance(value, kind):
        advice = " Put it in quotes." * (kind is str)
        raise AsrError(f"{place}: expected {_KINDS[kind]}, not {repr(value)[:60]}.{advice}")
    return value


def with_keys(value: Any, keys: Collection[str], place: str) -> dict[str, Any]:
    found = shaped(dict(value) if isinstance(value, Mapping) else value, dict, place)
    for key in found:
        if key not in keys:
            raise AsrError(f"{place}: {key!r} is not understood. Expected: {', '.join(keys)}.")
    return found


def _plain(value: Any, name: str, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0:
        raise AsrError(f"{name} has over {_MAX_VALUES:,} values.")
    if isinstance(value, dict):
        return {str(key): _plain(own, name, budget) for key, own in value.items()}
    if isinstance(value, list):
        return [_plain(own, name, budget) for own in value]
    return value if isinstance(value, str | int | float | None) else str(value)
