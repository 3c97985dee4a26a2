"""The folder in which a model is kept: JSON and tensors, and no code."""

import importlib
import json
import pkgutil
from pathlib import Path

from safetensors import SafetensorError
from safetensors.torch import load, save

from asr.errors import AsrError
from asr.files import atomic
from asr.stored import Stored, describe, rebuild

FORMAT = 1
_DESCRIPTION, _TENSORS = "model.json", "model.safetensors"


def save_model(model: Stored, folder: Path) -> None:
    description = json.dumps({"format": FORMAT, "recognizer": describe(model)}, ensure_ascii=False)
    tensors = {name: t.cpu().contiguous().clone() for name, t in model.state_dict().items()}
    with atomic(folder) as scratch:
        scratch.mkdir()
        (scratch / _DESCRIPTION).write_text(description, "utf-8")
        (scratch / _TENSORS).write_bytes(save(tensors))


def load_model(folder: Path) -> Stored:
    if not (folder / _DESCRIPTION).exists() and (folder / "model" / _DESCRIPTION).exists():
        folder /= "model"  # a run folder
    _register_modules()
    try:
        description = json.loads((folder / _DESCRIPTION).read_text("utf-8"))
        if description["format"] > FORMAT:
            raise AsrError(
                f"{folder} has model format {description['format']}, but this version "
                f"reads up to {FORMAT}. Upgrade hybrid-asr."
            )
        tensors = load((folder / _TENSORS).read_bytes())
        model = rebuild(description["recognizer"], tensors)
        model.load_state_dict(tensors)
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


def _register_modules() -> None:
    """Import every module that a model may name."""
    for package in ("asr.features", "asr.models", "asr.decoding"):
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            importlib.import_module(module.name)
    importlib.import_module("asr.formats.htk.front_end")
