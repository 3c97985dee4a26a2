"""Train, compare and run HMM, neural and hybrid speech recognisers."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from asr.errors import AsrError, needs_full_install
from asr.moved import MovedModules

if TYPE_CHECKING:
    import torch

    from asr.recognition.recognizer import Recognizer
    from asr.recognition.transcript import Phone, Transcript, Word
    from asr.runs.api import Run, evaluate, train

__all__ = [
    "AsrError",
    "Phone",
    "Recognizer",
    "Run",
    "Transcript",
    "Word",
    "evaluate",
    "load",
    "train",
]

# Imported on first use, so that `asr --help` does not wait for PyTorch.
_HOMES = {
    **dict.fromkeys(("Phone", "Transcript", "Word"), "recognition.transcript"),
    **dict.fromkeys(("Run", "evaluate", "train"), "runs.api"),
    "Recognizer": "recognition.recognizer",
}

sys.meta_path.append(MovedModules())


def load(
    model_dir: str | os.PathLike[str],
    trust: Sequence[str] = (),
    device: "str | torch.device" = "cpu",
    language: str | None = None,
    second_pass: str | os.PathLike[str] | None = None,
) -> "Recognizer":
    """Open a trained model, given its folder or its run's, or one on the hub as hf:NAME.

    Args:
        trust: your own modules, whose classes the model may import and build.
        device: for features and scores, as PyTorch names it, or `auto` for any GPU.
        language: the code of what is spoken. It chooses an MMS model's adapter. Without one,
            Whisper detects it.
        second_pass: a Whisper to ask when in doubt, or "none" to drop the model's own.
    """
    from asr.recognition.recognizer import Recognizer

    found = Recognizer.load(model_dir, trust, device, language)
    return found.with_second_pass(second_pass) if second_pass else found


def __getattr__(name: str) -> Any:
    if name == "hmm":
        return importlib.import_module("asr.hmm")
    if name in _HOMES:
        with needs_full_install(f"asr.{name}"):
            return getattr(importlib.import_module(f"asr.{_HOMES[name]}"), name)
    if name == "__version__":
        metadata = importlib.import_module("importlib.metadata")
        try:
            return metadata.version("hybrid-asr")
        except metadata.PackageNotFoundError:
            return metadata.version("hybrid-asr-runtime")
    raise AttributeError(f"module 'asr' has no attribute {name!r}")
