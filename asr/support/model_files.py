"""The names in a model's folder, for code that must know them before it opens a model."""

import re
from pathlib import Path

DESCRIPTION, TENSORS, CARD = "model.json", "model.safetensors", "README.md"
GRAPH = re.compile(r"\w+\.onnx")


def model_in(folder: Path) -> Path:
    """The folder itself, unless it is a run's."""
    is_run = not (folder / DESCRIPTION).exists() and (folder / "model" / DESCRIPTION).exists()
    return folder / "model" if is_run else folder


def foreign_files(names: set[str]) -> set[str]:
    """Those that are no model's. Only an exported one has a card."""
    own = {DESCRIPTION, TENSORS}
    if DESCRIPTION in names and (graphs := {*filter(GRAPH.fullmatch, names)}):
        own |= {*graphs, CARD}
    return names - own
