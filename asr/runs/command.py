"""The Hydra applications behind `train.py` and `evaluate.py`."""

import os
import re
import shlex
import sys
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from asr.errors import AsrError
from asr.runs import study
from asr.runs.earlier import with_model
from asr.runs.overrides import (
    CONF,
    as_typed,
    check_added,
    chosen_settings,
    parsed,
    quoted,
    resolved,
)
from asr.runs.process_setup import freeze_imports, quieten
from asr.runs.stopping import stoppable
from asr.runs.sweep import Sweep
from asr.runs.usage import usage
from asr.support.cpus import keep_to_quota
from asr.support.memory import reuse_memory

_EVERY_SPEAKER, _EVERY_FOLD = "data.leave_out=all", "data.fold=all"
_MAX_FOLDS = 10_000
_SETTING = re.compile(r"~[\w@.]|[^-=][^=]*=")


def main(command: str, arguments: list[str]) -> int:
    """Run "train" or "evaluate" with Hydra's arguments, and return the exit status."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, so that the message is ours
    if {"-h", "--help"} & {*arguments}:
        print(usage(command, CONF), end="")
        return 0
    folders: list[Path] = []  # that of the run or the sweep, once it is known

    def advice() -> str:
        if command != "train" or not (folders and folders[-1].exists()):
            return ""
        return f"To resume, repeat the command with {shlex.quote(f'run_dir={folders[-1]}')}"

    try:
        return stoppable(lambda: _launch(command, list(arguments), folders), advice)
    except (AsrError, HydraException, OmegaConfBaseException) as error:
        raise AsrError(str(error).split("Config search path:")[0].strip()) from error


def _launch(command: str, arguments: list[str], folders: list[Path]) -> None:
    task = {"train": _train, "evaluate": _evaluate}[command]
    overrides, flags = _sorted_out(command, arguments)
    for every, values_of in ((_EVERY_SPEAKER, _speakers), (_EVERY_FOLD, _folds)):
        if every in overrides:
            values = ",".join(values_of(_data_config(command, overrides)))
            overrides[overrides.index(every)] = every.removesuffix("all") + values
            flags.append("--multirun")
    is_sweep = bool({"-m", "--multirun"} & {*flags})  # or a config may ask
    sweep = Sweep(_sweep_folder(overrides, is_sweep), overrides)
    folders.append(sweep.folder)

    def job(config: DictConfig) -> float | None:
        check_added(config, overrides)
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            return sweep.run_job(task, config)
        folders.append(Path((config := resolved(config)).run_dir))
        task(config, chosen_settings())
        return None

    # Hydra wants the overrides together.
    own = f"hydra.sweep.dir={quoted(str(sweep.folder))}", study.OVERRIDE
    sys.argv[1:] = [*overrides, *own, *flags]
    try:
        with sweep.concluded():
            hydra.main(str(CONF), command, version_base="1.3")(job)()
    except OSError as error:
        if error.filename and sweep.folder.is_relative_to(error.filename):
            raise AsrError(f"Cannot write {sweep.folder}: {error.strerror}.") from error
        raise
    except RuntimeError as error:  # no Slurm here, or the scheduler ended a job
        if any(override.startswith("hydra/launcher=submitit") for override in overrides):
            raise AsrError(f"The launcher failed: {error}") from error
        raise
    except Exception as error:
        if study.is_storage_error(error):
            cause = str(error).partition("\n")[0]
            raise AsrError(f"Cannot use the database in hydra.sweeper.storage: {cause}") from error
        raise


def _train(config: DictConfig, settings: dict[str, str]) -> dict[str, Any]:
    return _pipeline().train(config, settings)


def _evaluate(config: DictConfig, settings: dict[str, str]) -> dict[str, Any]:
    return _pipeline().test(config, settings)


def _pipeline() -> Any:
    """Imported late, as it takes seconds that --help and a launcher's own process can spare."""
    from asr.runs import pipeline

    quieten()
    keep_to_quota()
    reuse_memory()
    freeze_imports()
    return pipeline


def _sorted_out(command: str, arguments: list[str]) -> tuple[list[str], list[str]]:
    """The overrides, and Hydra's own flags with their values."""
    overrides, flags, model = [], [], None
    for before, argument in pairwise(["", *arguments]):
        is_value = before.startswith("-") and before not in ("-m", "--multirun", "--resolve")
        is_setting = bool(_SETTING.match(argument)) and not os.path.isdir(argument)  # noqa: PTH112 (never raises)
        if is_setting:
            overrides.append(as_typed(argument))
        elif argument.startswith("-") or is_value:
            flags.append(argument)
        elif command == "evaluate" and model is None:
            model = argument
        else:
            raise AsrError(f"{argument!r} is no setting. Write NAME=VALUE, or see --help.")
    return (with_model(model, overrides) if command == "evaluate" else overrides), flags


def _sweep_folder(overrides: list[str], is_sweep: bool) -> Path:
    folder = time.strftime("runs/%Y-%m-%d_%H-%M-%S_sweep")
    for override in parsed(overrides):
        if override.key_or_group in ("run_dir", "hydra.sweep.dir"):
            if not override.is_sweep_override() and "${" not in str(override.value()):
                folder = str(override.value())
            elif is_sweep:
                raise AsrError(
                    f"A sweep needs one plain folder, not {override.input_line}. "
                    "Each job gets a subfolder of it."
                )
    return Path(folder)


def _data_config(command: str, overrides: list[str]) -> DictConfig:
    """The corpus that the overrides choose, with no speaker or fold held out."""
    fixed = [o.input_line or "" for o in parsed(overrides) if not o.is_sweep_override()]
    choosing = [o for o in fixed if o.lstrip("+").startswith(("data=", "data.", "experiment="))]
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        return hydra.compose(command, [*choosing, "data.leave_out=null", "data.fold=null"]).data


def _folds(data: DictConfig) -> list[str]:
    if type(data.folds) is not int or not 2 <= data.folds <= _MAX_FOLDS:
        raise AsrError(
            f"{_EVERY_FOLD} needs one number of folds from 2 to {_MAX_FOLDS}, as in data.folds=4."
        )
    return [str(fold) for fold in range(1, data.folds + 1)]


def _speakers(data: DictConfig) -> list[str]:
    from asr.runs.corpus import load_corpus

    corpus = load_corpus(data)
    speakers = sorted({u.speaker for u in corpus.train + corpus.dev + corpus.test} - {""})
    if len(speakers) < 2:
        raise AsrError(
            f"{_EVERY_SPEAKER} needs two or more speakers, but {corpus.name} names "
            f"{len(speakers)}. Give its manifests a speaker column."
        )
    return [quoted(speaker) for speaker in speakers]
