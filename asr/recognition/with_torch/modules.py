"""Storing and rebuilding a model that has PyTorch's modules, some of them perhaps a user's."""

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache
from typing import Any

import torch
from safetensors.torch import load, save
from torch import nn

from asr.errors import AsrError
from asr.recognition.with_torch.migrations import EARLIER_CLASSES, with_todays_keys
from asr.recognition.with_torch.sizes import check_sizes
from asr.support.files import import_from_here
from asr.support.parts import Part, arrays_of, modules_of, rebuild, stored_name


def tensors_of(model: Part) -> bytes:
    own = {key: torch.asarray(t, device="cpu", copy=True) for key, t in arrays_of(model).items()}
    return save({key: tensor.contiguous() for key, tensor in own.items()})


def rebuilt(parts: Any, data: bytes, trust: Sequence[str] | None) -> Part:
    """With no `trust` given, any class is built, as a pickle may run anything anyway."""

    def named(name: str) -> Any:
        return class_named(name, name.split(".")[:-1][:1] if trust is None else trust)

    try:
        model = rebuild(parts, tensors := load(data), named)
        tensors = with_todays_keys(tensors)
        for key, module in modules_of(model).items():
            prefix = f"{key}." if key else ""
            own = {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}
            module.eval().load_state_dict(own)
        if trust is not None and hasattr(model, "hmm_parts"):  # a recogniser, and from a folder
            check_sizes(model)
    except (ArithmeticError, AssertionError, MemoryError) as error:
        raise ValueError(f"a size in model.json cannot be used: {error}") from error
    return model


def class_named(name: str, trust: Sequence[str] = ()) -> Any:
    if "." in name:
        return _trusted_class(name, trust)
    if found := EARLIER_CLASSES.get(name) or _own_classes().get(name):
        return found
    # Format 1 left out the module of a user's class, which had to be imported already.
    for module in trust:
        _imported(module)
    return {kind.__name__: kind for kind in Part.classes.values()}[name]


def _trusted_class(name: str, trust: Sequence[str]) -> type:
    if not any(name.startswith(f"{module}.") for module in trust):
        module = name.split(".")[0]
        raise AsrError(
            f"The model needs the class {name!r}, which is not part of asr. If you trust its "
            f"code, pass --trust {module} (trust=[{module!r}] in Python or to asr evaluate)."
        )
    found = _imported(name)
    # A trusted module's own imports are not trusted with it.
    if not (isinstance(found, type) and issubclass(found, nn.Module)) or stored_name(found) != name:
        raise AsrError(f"The model needs {name!r}, which is no nn.Module defined there.")
    return found


def _imported(name: str) -> Any:
    import_from_here()
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError) as error:
        raise AsrError(
            f"Cannot import {name}: {error}. Run from the folder that holds it, or install it."
        ) from error


@cache
def _own_classes() -> dict[str, type[Part]]:
    """Import every module that a model may name."""
    for package in ("asr.features", "asr.models", "asr.decoding"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            importlib.import_module(module.name)
    for name in ("asr.formats.htk.front_end", "asr.recognition.recognizer"):
        importlib.import_module(name)
    return Part.classes
