"""Starting a process for each device that the `trainer` part of a config names."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import torch
from lightning.fabric.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from omegaconf import DictConfig

from asr.errors import AsrError
from asr.runs.overrides import resolved
from asr.runs.process_setup import quieten
from asr.runs.processes import in_processes
from asr.support.memory import reuse_memory
from asr.training import ranks
from asr.training.fitting import trainer_of
from asr.training.journal import Journal
from asr.training.ranks import Place
from asr.training.settings import plain

Result = TypeVar("Result")


def on_each_device(work: Callable[..., Result], config: DictConfig, *arguments: Any) -> Result:
    """Call `work(config, trainer_options, *arguments)` on each rank. Return the first's result."""
    options = plain(config.trainer)
    nodes = options.pop("num_nodes", 1)
    if type(nodes) is not int or nodes < 1:
        raise AsrError(f"trainer.num_nodes must be a whole number from 1, not {nodes!r}.")
    gpus = _gpus(options)

    def call(place: Place, threads: int) -> tuple[Any, ...]:
        own = options | {"devices": 1 if place.gpu is None else [place.gpu], "strategy": "auto"}
        return place, max(1, threads), work, resolved(config), own, *arguments

    if place := _launched(nodes, gpus):
        return _as_rank(*call(place, torch.get_num_threads()))
    if nodes * len(gpus) == 1:
        return work(config, options, *arguments)
    with tempfile.TemporaryDirectory() as folder:
        node, host, meeting = (
            _node(nodes) if nodes > 1 else (0, "localhost", f"file://{folder}/ranks")
        )
        places = (
            Place(meeting, node * len(gpus) + index, nodes * len(gpus), gpu, _is_loopback(host))
            for index, gpu in enumerate(gpus)
        )
        threads = torch.get_num_threads() // len(gpus)
        return in_processes(_as_rank, [call(place, threads) for place in places])[0]


def _launched(nodes: int, gpus: list[int | None]) -> Place | None:
    """This process's place, if torchrun or srun started one for each rank."""
    cluster: ClusterEnvironment
    if TorchElasticEnvironment.detect():
        cluster, meeting = TorchElasticEnvironment(), "env://"
    elif nodes > 1 and SLURMEnvironment.detect() and int(os.environ["SLURM_NTASKS"]) > nodes:
        cluster = SLURMEnvironment()
        meeting = f"tcp://{cluster.main_address}:{cluster.main_port}"
    else:
        return None
    if (local := cluster.local_rank()) < len(gpus):
        gpu = gpus[local]
    else:
        gpu = None if gpus[0] is None else local % torch.cuda.device_count()
    is_local = _is_loopback(cluster.main_address)
    return Place(meeting, cluster.global_rank(), cluster.world_size(), gpu, is_local)


def _node(nodes: int) -> tuple[int, str, str]:
    """This machine's number, the first one's name, and where the ranks meet."""
    cluster = SLURMEnvironment() if SLURMEnvironment.detect() else LightningEnvironment()
    given = {"MASTER_ADDR", "MASTER_PORT", "NODE_RANK"} <= os.environ.keys()
    with contextlib.suppress(ValueError):
        if (given or SLURMEnvironment.detect()) and 0 <= (node := cluster.node_rank()) < nodes:
            return node, cluster.main_address, f"tcp://{cluster.main_address}:{cluster.main_port}"
    raise AsrError(
        f"trainer.num_nodes={nodes} needs the command on each node: by torchrun or srun, or with "
        f"MASTER_ADDR, MASTER_PORT and a NODE_RANK from 0 to {nodes - 1}."
    )


def _is_loopback(host: str) -> bool:
    return host in ("localhost", "::1") or host.startswith("127.")


def _gpus(options: dict[str, Any]) -> list[int | None]:
    """Each rank's GPU, or None for the CPU."""
    trainer = trainer_of(options, Journal())
    is_cuda = trainer.strategy.root_device.type == "cuda"
    return [device if is_cuda else None for device in trainer.device_ids]


def _as_rank(
    place: Place,
    threads: int,
    work: Callable[..., Result],
    *arguments: Any,
) -> Result:
    quieten()
    reuse_memory()
    torch.set_num_threads(threads)
    with ranks.joined(place), contextlib.ExitStack() as stack:
        if ranks.index():  # the first rank's progress bars speak for all
            silence = stack.enter_context(Path(os.devnull).open("w"))
            stack.enter_context(contextlib.redirect_stderr(silence))
        return work(*arguments)
