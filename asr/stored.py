"""Modules that are saved as JSON and tensors, and rebuilt without running any stored code."""

import inspect
from typing import Any, ClassVar, Self

from torch import Tensor, nn


class Stored(nn.Module):
    """A module that keeps each constructor argument in the attribute of the same name.

    An argument is a JSON value, a buffer, another `Stored`, or an `nn.ModuleList` of them.
    Class and argument names are part of the model format: add, with defaults, but never rename.
    """

    classes: ClassVar[dict[str, type["Stored"]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        Stored.classes[cls.__name__] = cls

    def arguments(self) -> dict[str, Any]:
        parameters = inspect.signature(type(self).__init__).parameters.values()
        names = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        return {name: getattr(self, name) for name in names[1:]}

    def replace(self, **changes: Any) -> Self:
        """A new module from the same arguments, but for `changes`."""
        return type(self)(**self.arguments() | changes)


def describe(value: Any, key: str = "") -> Any:
    """The JSON form of a module, in which tensors appear as their `state_dict` keys."""
    prefix = f"{key}." if key else ""
    if isinstance(value, Stored):
        arguments = {name: describe(v, prefix + name) for name, v in value.arguments().items()}
        return {"module": type(value).__name__, "arguments": arguments}
    if isinstance(value, Tensor):
        return {"tensor": key}
    if isinstance(value, nn.ModuleList):
        return [describe(item, f"{prefix}{index}") for index, item in enumerate(value)]
    return value


def rebuild(description: Any, tensors: dict[str, Tensor]) -> Any:
    """Invert `describe`. Parameters that are not arguments still need `load_state_dict`."""
    match description:
        case {"module": str(name), "arguments": dict(arguments)}:
            built = {key: rebuild(value, tensors) for key, value in arguments.items()}
            return Stored.classes[name](**built)
        case {"tensor": str(key)}:
            return tensors[key]
        case list(items):
            return [rebuild(item, tensors) for item in items]
    return description
