"""The README of an exported model, in the form that the Hugging Face hub shows."""

import contextlib
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml

from asr.exporting.checking import Check
from asr.features.pretrained.encoder import Encoder
from asr.recognition.recognizer import Recognizer
from asr.runs.earlier import run_of
from asr.support.model_files import model_in
from asr.support.parts import modules_of
from asr.text.languages import is_language, whisper_code

_USE = """```sh
pip install ./runtime   # in a clone of asr
asr transcribe MODEL recording.wav
```

`MODEL` is this folder, or `hf:NAME` once it is on the hub."""
_TERMS = (
    "The terms of the training data, and of any synthetic voices, apply too. "
    "Add them here, with a `license` in the header, before you share the model."
)


def card(original: Recognizer, place: str, precision: str, check: Check) -> str:
    """`place` is where the original came from. A run's folder also gives its figures and data."""
    metrics, origins = _metrics(Path(place).expanduser()), _origins(original)
    language = whisper_code(original.language) if is_language(original.language) else None
    header = {
        "library_name": "hybrid-asr",
        "pipeline_tag": "automatic-speech-recognition",
        "tags": ["onnx", precision],
        "language": language,
        "base_model": [own["name"] for own in origins if own["revision"]],
    }
    parts = [(Path(own["name"]).name, own["licence"] or "Not stated") for own in origins]
    sections = [
        f"---\n{yaml.safe_dump({k: v for k, v in header.items() if v}, sort_keys=False)}---",
        f"# {_plain(metrics.get('name') or Path(place.removeprefix('hf:')).name)}",
        f"A speech recogniser that runs without PyTorch, with {precision} weights.",
        _USE,
        *_figures(metrics),
        "## Beside the original",
        _table(("Check", "Result"), check.facts().items()),
        "## Licences",
        _table(("Part", "Licence"), [*parts, ("Silero VAD", "MIT")]),
        _TERMS,
    ]
    return "\n\n".join(sections) + "\n"


def _metrics(folder: Path) -> dict[str, Any]:
    """Those of its run. They are not true of another model that was put there."""
    if (run := run_of(folder)) and model_in(run) == model_in(folder):
        with contextlib.suppress(OSError, ValueError):  # the run may have ended early
            if isinstance(found := json.loads((run / "metrics.json").read_bytes()), dict):
                return found
    return {}


def _origins(model: Recognizer) -> list[dict[str, Any]]:
    parts = (part for module in modules_of(model).values() for part in module.modules())
    return [*{own.origin["name"]: own.origin for own in parts if isinstance(own, Encoder)}.values()]


def _figures(metrics: dict[str, Any]) -> list[str]:
    rows = [
        (split, own["words"], f"{own['wer']:.2f}", "{:.2f} to {:.2f}".format(*own["interval"]))
        for split in ("dev", "test")
        if (own := metrics.get(split))
    ]
    if not rows:
        return []
    data = f"the corpus {_plain(metrics['corpus'])}" if "corpus" in metrics else "its corpus"
    caveat = " That speech is synthetic, so expect more errors on real voices."
    return [
        "## Data and figures",
        f"These are the original's word error rates on {data}, as it was trained. "
        f"A rejection counts as wrong.{caveat * bool(metrics.get('synthetic'))}",
        _table(("Set", "Words", "WER %", "95% interval"), rows),
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([*map(_plain, row)] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _plain(text: object) -> str:
    """On one line, and with nothing that Markdown would obey."""
    return re.sub(r"[\\`*_\[\]<>|&#~!$]", r"\\\g<0>", " ".join(str(text).split()))
