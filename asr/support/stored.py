"""Modules that are saved as JSON and tensors, and rebuilt without running any stored code."""

import inspect
import json
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

from torch import Tensor, nn

from asr.errors import AsrError


class Stored(nn.Module):
    """A module that keeps each constructor argument in the attribute of the same name.

    An argument is a JSON value, a buffer, another `Stored`, or an `nn.ModuleList` of them.
    Class and argument names are part of the model format: add, with defaults, but never rename.
    """

    classes: ClassVar[dict[str, type["Stored"]]] = {}  # by `stored_name`

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        Stored.classes[stored_name(cls)] = cls

    def arguments(self) -> dict[str, Any]:
        parameters = inspect.signature(type(self).__init__).parameters.values()
        names = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        return {name: getattr(self, name) for name in names[1:]}

    def replace(self, **changes: Any) -> Self:
        """A new module from the same arguments, but for `changes`."""
        return type(self)(**self.arguments() | changes)


def stored_name(kind: type) -> str:
    """A user's class goes by its import path, so it cannot collide with this package's."""
    is_own = kind.__module__.startswith("asr.")
    return kind.__name__ if is_own else f"{kind.__module__}.{kind.__qualname__}"


class Custom(Stored):
    """Any module, which is rebuilt as `kind(*positional, **settings)`."""

    def __init__(self, kind: type, positional: Sequence[Any], settings: dict[str, Any]) -> None:
        super().__init__()
        if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise AsrError(f"{kind.__module__}.{kind.__name__} is not a subclass of nn.Module.")
        self.kind, self.positional, self.settings = kind, list(positional), settings
        try:
            json.dumps(settings)  # said now, and not when the trained model is saved
            inspect.signature(kind).bind(*positional, **settings)
        except TypeError as error:
            raise AsrError(
                f"{stored_name(kind)} is built from {self.positional} and then its settings, "
                f"which must be plain values: {error}."
            ) from error
        self.module = kind(*positional, **settings)

    def forward(self, values: Tensor) -> Tensor:
        """(batch, ...) to (batch, frames, dims)."""
        result = self.module(values)
        if not isinstance(result, Tensor) or result.ndim != 3:
            given = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
            raise AsrError(
                f"{stored_name(self.kind)} must give one (batch, frames, values) tensor, but for "
                f"an input of {tuple(values.shape)} it gave a {given}."
            )
        return result


def describe(value: Any, key: str = "") -> Any:
    """The JSON form of a module, in which tensors appear as their `state_dict` keys."""
    prefix = f"{key}." if key else ""
    if isinstance(value, Stored):
        arguments = {name: describe(v, prefix + name) for name, v in value.arguments().items()}
        return {"module": stored_name(type(value)), "arguments": arguments}
    if isinstance(value, Tensor):
        return {"tensor": key}
    if isinstance(value, type):
        return {"class": stored_name(value)}
    if isinstance(value, nn.ModuleList):
        return [describe(item, f"{prefix}{index}") for index, item in enumerate(value)]
    return value


def rebuild(
    description: Any,
    tensors: dict[str, Tensor],
    named: Callable[[str], Any] = Stored.classes.__getitem__,
) -> Any:
    """Invert `describe`. Parameters that are not arguments still need `load_state_dict`."""
    match description:
        case {"module": str(name), "arguments": dict(arguments)}:
            built = {key: rebuild(value, tensors, named) for key, value in arguments.items()}
            return named(name)(**built)
        case {"tensor": str(key)}:
            return tensors[key]
        case {"class": str(name)}:
            return named(name)
        case list(items):
            return [rebuild(item, tensors, named) for item in items]
    return description
