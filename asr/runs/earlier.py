"""Evaluating an earlier run, by default on the corpus that it was trained with."""

import re
from pathlib import Path

import yaml

from asr.errors import AsrError
from asr.runs.overrides import CONF, parsed, quoted, spelled
from asr.support.model_files import DESCRIPTION, model_in

_CONFIG = "config.yaml"


def with_model(model: str | None, overrides: list[str]) -> list[str]:
    """The overrides of `asr evaluate MODEL ...`. Without a MODEL they name one themselves."""
    given = {override.key_or_group: override for override in parsed(overrides)}
    named = [] if model is None else [f"model_dir={quoted(model)}"]
    if model is None and "model_dir" in given and not any(k.startswith("data.") for k in given):
        model = None if given["model_dir"].is_sweep_override() else str(given["model_dir"].value())
    if model is None or "data" in given:
        return named + overrides
    if (data := data_of(Path(model).expanduser())) is None and named and "data.root" in given:
        data = ["data=manifest"]
    if data is None and named:
        raise AsrError(f"{model} is no run, so name the corpus: data=manifest data.root=DIR")
    return named + (data or []) + overrides


def run_of(folder: Path) -> Path | None:
    """The run that the folder is, or in which it lies as a model."""
    run = folder.parent if (folder / DESCRIPTION).exists() else folder
    return run if (run / _CONFIG).is_file() and model_in(run) != run else None


def data_of(folder: Path) -> list[str] | None:
    if (run := run_of(folder)) is None:
        return None
    path = run / _CONFIG
    try:
        data = {**yaml.safe_load(path.read_bytes())["data"]}
    except (OSError, TypeError, KeyError, yaml.YAMLError) as error:
        raise AsrError(
            f"Cannot read {path}: it is damaged. Name the corpus with data=..."
        ) from error
    # A folder may come from anyone, so it may name only our own readers, with plain values.
    ours = " ".join(
        p.read_text("utf-8") for g in ("data", "experiment") for p in CONF.glob(f"{g}/*")
    )
    target = str(data.pop("_target_", ""))
    is_ours = re.match(r"asr\.(data|tasks)\.", target) and f"_target_: {target}\n" in ours
    if not is_ours or any(
        re.match(r"_|.*\W", key) or "_target_" in str(v) for key, v in data.items()
    ):
        raise AsrError(f"{path} names a corpus that is not asr's own. Choose one with data=...")
    data = {k: v.replace(r"\${", "${") if isinstance(v, str) else v for k, v in data.items()}
    values = (f"+data.{key}={spelled(value)}" for key, value in data.items())
    return ["~data", f"+data._target_={target}", *values]
