"""Starting a process for each device that the `trainer` part of a config names."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import torch
from omegaconf import DictConfig

from asr.runs.overrides import resolved
from asr.runs.process_setup import quieten, reuse_memory
from asr.runs.processes import in_processes
from asr.training import ranks
from asr.training.fitting import trainer_of
from asr.training.journal import Journal
from asr.training.settings import plain

Result = TypeVar("Result")


def on_each_device(work: Callable[..., Result], config: DictConfig, *arguments: Any) -> Result:
    """Call `work(config, trainer_options, *arguments)` on each rank. Return the first's result."""
    options = plain(config.trainer)
    gpus = _gpus(options)
    if len(gpus) == 1:
        return work(config, options, *arguments)
    threads = max(1, torch.get_num_threads() // len(gpus))
    with tempfile.TemporaryDirectory() as folder:
        calls = []
        for rank, gpu in enumerate(gpus):
            own = options | {"devices": 1 if gpu is None else [gpu], "strategy": "auto"}
            place = Path(folder, "ranks"), rank, len(gpus), gpu
            calls.append((place, threads, work, resolved(config), own, *arguments))
        return in_processes(_as_rank, calls)[0]


def _gpus(options: dict[str, Any]) -> list[int | None]:
    """Each rank's GPU, or None for the CPU."""
    trainer = trainer_of(options, Journal())
    is_cuda = trainer.strategy.root_device.type == "cuda"
    return [device if is_cuda else None for device in trainer.device_ids]


def _as_rank(
    place: tuple[Path, int, int, int | None],
    threads: int,
    work: Callable[..., Result],
    *arguments: Any,
) -> Result:
    quieten()
    reuse_memory()
    torch.set_num_threads(threads)
    with ranks.joined(*place), contextlib.ExitStack() as stack:
        if ranks.index():  # the first rank's progress bars speak for all
            silence = stack.enter_context(Path(os.devnull).open("w"))
            stack.enter_context(contextlib.redirect_stderr(silence))
        return work(*arguments)
