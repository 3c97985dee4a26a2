"""The folder in which a model is kept: JSON and tensors, and no code."""

import importlib
import json
import pkgutil
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import nn

from asr.errors import AsrError, complain
from asr.recognition.migrations import EARLIER_CLASSES
from asr.support.devices import CPU
from asr.support.files import atomic, import_from_here
from asr.support.stored import Stored, describe, rebuild, stored_name

FORMAT = 3
_DESCRIPTION, _TENSORS = "model.json", "model.safetensors"


def packed(model: Stored) -> tuple[Any, bytes]:
    """Its description and its tensors, which are also how it goes to another process.

    Plain pickling would move each tensor to shared memory, from under the arrays that view it.
    """
    tensors = {name: t.cpu().contiguous().clone() for name, t in model.state_dict().items()}
    return json.loads(json.dumps(describe(model))), save(tensors)


def unpacked(
    parts: Any, data: bytes, device: torch.device, trust: Sequence[str] | None = None
) -> Stored:
    """With no `trust` given, any class is built, as a pickle may run anything anyway."""

    def named(name: str) -> Any:
        return class_named(name, name.split(".")[:-1][:1] if trust is None else trust)

    model = rebuild(parts, tensors := load(data), named)
    model.load_state_dict(tensors)
    return model.to(device).eval()


def save_model(model: Stored, folder: Path) -> None:
    parts, tensors = packed(model)
    description = {"format": FORMAT, "recognizer": parts, "crc32": _checksums(parts, tensors)}
    with atomic(folder) as scratch:
        scratch.mkdir()
        # An escape stands for a stray byte of a file's name.
        text = json.dumps(description, ensure_ascii=False)
        (scratch / _DESCRIPTION).write_text(text, "utf-8", "backslashreplace")
        (scratch / _TENSORS).write_bytes(tensors)


def _checksums(parts: Any, tensors: bytes) -> dict[str, int]:
    return {_DESCRIPTION: zlib.crc32(json.dumps(parts).encode()), _TENSORS: zlib.crc32(tensors)}


def _verified(folder: Path, description: dict[str, Any]) -> bytes:
    """The tensors' file. A model may have no checksums, and its description may be edited."""
    tensors = (folder / _TENSORS).read_bytes()
    if stored := description.get("crc32"):
        found = _checksums(description["recognizer"], tensors)
        if found[_TENSORS] != stored[_TENSORS]:
            raise AsrError(
                f"The model in {folder} is damaged: {_TENSORS} does not match its checksum. "
                "Copy it again from where it was made."
            )
        if found[_DESCRIPTION] != stored[_DESCRIPTION]:
            complain(
                f"{folder / _DESCRIPTION} does not match its checksum: it is edited or damaged."
            )
    return tensors


def load_model(folder: Path, trust: Sequence[str] = ()) -> Stored:
    """`trust` names the modules, outside this package, whose classes may be built."""
    if not (folder / _DESCRIPTION).exists() and (folder / "model" / _DESCRIPTION).exists():
        folder /= "model"  # a run folder
    try:
        description = json.loads((folder / _DESCRIPTION).read_text("utf-8"))
        if description["format"] > FORMAT:
            raise AsrError(
                f"{folder} has model format {description['format']}, but this version "
                f"reads up to {FORMAT}. Upgrade hybrid-asr."
            )
        model = unpacked(description["recognizer"], _verified(folder, description), CPU, trust)
    except AsrError:
        raise
    except OSError as error:
        raise AsrError(f"No model in {folder}: {error.filename}: {error.strerror}.") from error
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        SafetensorError,
    ) as error:
        raise AsrError(
            f"The model in {folder} is damaged, or needs a newer hybrid-asr: {error!r}."
        ) from error
    return model


def class_named(name: str, trust: Sequence[str] = ()) -> Any:
    if "." in name:
        return _trusted_class(name, trust)
    if found := EARLIER_CLASSES.get(name) or _own_classes().get(name):
        return found
    # Format 1 left out the module of a user's class, which had to be imported already.
    for module in trust:
        _imported(module)
    return {kind.__name__: kind for kind in Stored.classes.values()}[name]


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
def _own_classes() -> dict[str, type[Stored]]:
    """Import every module that a model may name."""
    for package in ("asr.features", "asr.models", "asr.decoding"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            importlib.import_module(module.name)
    for name in ("asr.formats.htk.front_end", "asr.recognition.recognizer"):
        importlib.import_module(name)
    return Stored.classes
