"""The parts of a model, which are saved as JSON and arrays, and rebuilt without any stored code."""

import inspect
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy import ndarray

Array = Any  # a tensor, or in an exported model an array


class Part:
    """It keeps each constructor argument in the attribute of the same name.

    An argument is a JSON value, an array, the bytes of an ONNX graph, another part, or a list of
    parts. Class and argument names are part of the model format: add, with defaults, but never
    rename.
    """

    classes: ClassVar[dict[str, type["Part"]]] = {}  # by `stored_name`
    is_module: ClassVar[bool] = False  # of PyTorch's. A plain part within one holds no arrays

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        Part.classes[stored_name(cls)] = cls

    def arguments(self) -> dict[str, Any]:
        parameters = inspect.signature(type(self).__init__).parameters.values()
        names = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        return {name: getattr(self, name) for name in names[1:]}

    def replace(self, **changes: Any) -> Self:
        """A new one from the same arguments, but for `changes`."""
        return type(self)(**self.arguments() | changes)


def stored_name(kind: type) -> str:
    """A user's class goes by its import path, so it cannot collide with this package's."""
    is_own = kind.__module__.startswith("asr.")
    return kind.__name__ if is_own else f"{kind.__module__}.{kind.__qualname__}"


def _inner(value: Any, key: str) -> dict[str, Any] | None:
    """A part's arguments or a list's parts, by their keys. None for any other value."""
    if isinstance(value, Part):
        inner = value.arguments()
    elif hasattr(value, "_modules") or (isinstance(value, list) and _has_parts(value)):
        inner = {str(index): item for index, item in enumerate(value)}
    else:
        return None
    return {f"{key}.{name}" if key else name: item for name, item in inner.items()}


def _has_parts(items: list[Any]) -> bool:
    return bool(items) and isinstance(items[0], Part)


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """With their keys, the outermost modules in it, and all that lies outside those."""
    if (inner := None if _is_module(value) else _inner(value, key)) is None:
        yield key, value
    for own, item in (inner or {}).items():
        yield from leaves(item, own)


def _is_module(value: Any) -> bool:
    return isinstance(value, Part) and value.is_module


def modules_of(part: Part) -> dict[str, Any]:
    return {key: value for key, value in leaves(part) if _is_module(value)}


def arrays_of(part: Part) -> dict[str, Array]:
    """All that `describe` leaves out, but for graphs. The keys are those of a `state_dict`."""
    found = {key: value for key, value in leaves(part) if isinstance(value, ndarray)}
    for key, module in modules_of(part).items():
        found |= module.state_dict(prefix=f"{key}." if key else "")
    return found


def graph_name(graph: bytes) -> str:
    """Parts that share a network name the same file."""
    return f"{len(graph):x}{zlib.crc32(graph):08x}.onnx"


def describe(value: Any, key: str = "") -> Any:
    """The JSON form of a part, in which arrays appear as their keys."""
    if (inner := _inner(value, key)) is not None:
        items = {own.rpartition(".")[2]: describe(item, own) for own, item in inner.items()}
        is_part = isinstance(value, Part)
        return (
            {"module": stored_name(type(value)), "arguments": items}
            if is_part
            else [*items.values()]
        )
    if isinstance(value, type):
        return {"class": stored_name(value)}
    if isinstance(value, bytes):
        return {"file": graph_name(value)}
    return {"tensor": key} if getattr(value, "ndim", 0) or hasattr(value, "detach") else value


def rebuild(
    description: Any,
    stored: Mapping[str, Any],
    named: Callable[[str], Any] = Part.classes.__getitem__,
) -> Any:
    """Invert `describe`, given its arrays and files. Modules still need `load_state_dict`."""
    match description:
        case {"module": str(name), "arguments": dict(arguments)}:
            kind = named(name)
            built = {key: rebuild(value, stored, named) for key, value in arguments.items()}
            if not getattr(kind, "is_module", True):
                built = {k: np.asarray(v) if hasattr(v, "detach") else v for k, v in built.items()}
            return kind(**built)
        case {"tensor": str(key)} | {"file": str(key)}:
            return stored[key]
        case {"class": str(name)}:
            return named(name)
        case [dict(), *_]:
            return [rebuild(item, stored, named) for item in description]
    return description
