"""The folder in which a model is kept: JSON, tensors and ONNX graphs, and no code."""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

import asr.exported.parts  # noqa: F401 (a folder may name its classes)
from asr.errors import AsrError, complain, needs_full_install
from asr.support.files import atomic
from asr.support.model_files import CARD, DESCRIPTION, GRAPH, TENSORS, model_in
from asr.support.parts import Part, arrays_of, describe, graph_name, leaves, modules_of, rebuild

FORMAT = 3

Files = dict[str, bytes]


def packed(model: Part) -> tuple[dict[str, Any], Files]:
    """Its description and its other files, which are also how it goes to another process.

    Plain pickling would move each tensor to shared memory, from under the arrays that view it.
    """
    description = {"format": FORMAT, "recognizer": json.loads(json.dumps(describe(model)))}
    if modules_of(model):
        from asr.recognition.with_torch.modules import tensors_of

        return description, {TENSORS: tensors_of(model)}
    arrays = {key: np.ascontiguousarray(own) for key, own in arrays_of(model).items()}
    graphs = {graph_name(own): own for _, own in leaves(model) if isinstance(own, bytes)}
    return description | {"runtime": "onnx"}, {TENSORS: safetensors.numpy.save(arrays), **graphs}


def unpacked(description: dict[str, Any], files: Files, trust: Sequence[str] | None = None) -> Part:
    if description.get("runtime") == "onnx":
        return rebuild(description["recognizer"], files | safetensors.numpy.load(files[TENSORS]))
    with needs_full_install("A model that has not been exported"):
        from asr.recognition.with_torch.modules import rebuilt
    return rebuilt(description["recognizer"], files[TENSORS], trust)


def save_model(model: Part, folder: Path, card: str = "") -> None:
    """`card` is the README of an exported model."""
    description, files = packed(model)
    description["crc32"] = _checksums(description, files)
    texts = {DESCRIPTION: json.dumps(description, ensure_ascii=False)}
    texts |= {CARD: card} if card else {}
    with atomic(folder) as scratch:
        scratch.mkdir()
        for name, text in texts.items():  # an escape stands for a stray byte of a file's name
            (scratch / name).write_text(text, "utf-8", "backslashreplace")
        for name, data in files.items():
            (scratch / name).write_bytes(data)


def _checksums(description: dict[str, Any], files: Files) -> dict[str, int]:
    every = {DESCRIPTION: json.dumps(description["recognizer"]).encode(), **files}
    return {name: zlib.crc32(data) for name, data in every.items()}


def _verified(folder: Path, description: dict[str, Any]) -> Files:
    """A model may have no checksums, and its description may be edited."""
    stored = description.get("crc32") or {}
    graphs = filter(GRAPH.fullmatch, stored)
    files = {name: (folder / name).read_bytes() for name in (TENSORS, *graphs)}
    for name, found in _checksums(description, files).items() if stored else ():
        if found != stored[name] and name != DESCRIPTION:
            raise AsrError(
                f"The model in {folder} is damaged: {name} does not match its checksum. "
                "Copy it again from where it was made."
            )
        if found != stored[name]:
            complain(f"{folder / name} does not match its checksum: it is edited or damaged.")
    return files


def load_model(folder: Path, trust: Sequence[str] = ()) -> Part:
    """`trust` names the modules, outside this package, whose classes may be built."""
    folder = model_in(folder)
    try:
        description = json.loads((folder / DESCRIPTION).read_text("utf-8"))
        if description["format"] > FORMAT:
            raise AsrError(
                f"{folder} has model format {description['format']}, but this version "
                f"reads up to {FORMAT}. Upgrade hybrid-asr."
            )
        return unpacked(description, _verified(folder, description), trust)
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
