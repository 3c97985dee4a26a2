"""Finding finished runs, and reading their folders."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from asr.errors import AsrError
from asr.scoring.error_rates import Result
from asr.scoring.hypotheses import read_hypotheses

_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
BOOKKEEPING = ("name", "run_dir", "overwrite")  # settings with no effect on the result
PARTS = ("leave_out", "fold")  # the data settings that choose a part of a corpus to test on


@dataclass(frozen=True)
class FinishedRun:
    folder: Path
    name: str
    settings: dict[str, str]  # as on the command line: choices and overrides
    config: dict[str, Any]  # in full, but for bookkeeping and the part tested on
    part: tuple[str, str] | None  # such as ("data.fold", "2")
    results: list[Result]  # of the test set
    numbers: dict[str, float]  # of metrics.json, under keys such as "test.wer"
    synthetic: bool


def find_runs(folders: Iterable[Path]) -> list[FinishedRun]:
    """Read the runs in or under each folder, once each."""
    found: dict[Path, Path] = {}
    for folder in folders:
        if not (runs := list(_run_folders(folder))):
            cause = "there is no metrics.json in or under it"
            raise AsrError(
                f"No run in {folder}: {cause if folder.is_dir() else 'it is not a folder'}."
            )
        found |= {run.resolve(): run for run in runs}
    return [_read(folder) for folder in found.values()]


def _run_folders(root: Path) -> Iterator[Path]:
    for folder, children, files in os.walk(root):
        children.sort()
        if "metrics.json" in files:
            yield Path(folder)


def _read(folder: Path) -> FinishedRun:
    try:
        path = folder / "config.yaml"
        config = yaml.load(path.read_bytes(), _YAML_LOADER)
        parts = {f"data.{key}": config["data"].pop(key, None) for key in PARTS}
        path = folder / "metrics.json"
        metrics = json.loads(path.read_bytes())
        numbers = {key: metrics[key] for key in ("parameters", "train_seconds") if key in metrics}
        for split in {"dev", "test"} & metrics.keys():
            for key in ("wer", "words", "decode_seconds", "audio_bytes"):
                numbers[f"{split}.{key}"] = metrics[split].get(key, 0)
        numbers = {key: float(value) for key, value in numbers.items()}
        settings = {key: str(value) for key, value in metrics.get("settings", {}).items()}
    except OSError as error:
        raise AsrError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, LookupError, TypeError, AttributeError, yaml.YAMLError) as error:
        raise AsrError(f"Cannot read {path}: it is damaged, or not from a run.") from error
    return FinishedRun(
        folder=folder,
        name=str(metrics.get("name", folder.name)),
        settings=settings,
        config={key: value for key, value in config.items() if key not in BOOKKEEPING},
        part=next(((key, str(value)) for key, value in parts.items() if value is not None), None),
        results=read_hypotheses(folder / "hypotheses.csv") if "test" in metrics else [],
        numbers=numbers,
        synthetic=bool(metrics.get("synthetic")),
    )
