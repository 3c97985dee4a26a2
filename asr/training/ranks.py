"""One run on several devices.

Each device has a process, its rank, which runs the whole recipe from the same seed. So the ranks
hold the same model throughout, and meet only to divide work: every rank must reach the same calls
of this module in the same order. In a single process these calls change nothing.
"""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

import torch
from lightning.fabric.plugins.environments import LightningEnvironment
from torch import Tensor, distributed

Item = TypeVar("Item")

_PATIENCE = timedelta(days=1)  # the parent notices a death, so a long wait means a busy peer


@contextmanager
def joined(meeting_file: Path, rank: int, ranks: int, gpu: int | None) -> Iterator[None]:
    """Make this process one of the ranks, which all run on this machine."""
    for _, interface in socket.if_nameindex():
        if interface in ("lo", "lo0"):  # no port is opened to the network
            os.environ.setdefault("GLOO_SOCKET_IFNAME", interface)
            os.environ.setdefault("NCCL_SOCKET_IFNAME", interface)
    if gpu is not None:
        torch.cuda.set_device(gpu)
    backend = "gloo" if gpu is None else "cpu:gloo,cuda:nccl"
    store = distributed.FileStore(str(meeting_file), ranks)
    distributed.init_process_group(backend, None, _PATIENCE, ranks, rank, store)
    yield
    wait()
    distributed.destroy_process_group()  # not after an error, which would spread to the peers


class Environment(LightningEnvironment):
    """The ranks exist, each with one device. So Lightning starts none, even under Slurm."""

    @property
    def creates_processes_externally(self) -> bool:
        return True

    def world_size(self) -> int:
        return count()

    def global_rank(self) -> int:
        return index()

    def local_rank(self) -> int:
        return 0


def count() -> int:
    return distributed.get_world_size() if _is_joined() else 1


def index() -> int:
    return distributed.get_rank() if _is_joined() else 0


def own(items: int) -> range:
    """This rank's share of so many items. It is empty for some if there are more ranks."""
    return range(index(), items, count())


def wait() -> None:
    """Until every rank is here."""
    add_up([torch.zeros(1)])


def add_up(tensors: Sequence[Tensor]) -> None:
    """Replace each tensor, in place, by its sum over the ranks."""
    if count() > 1:
        flat = torch.cat([tensor.flatten() for tensor in tensors])  # one exchange for all
        distributed.all_reduce(flat)
        for tensor, total in zip(tensors, flat.split([t.numel() for t in tensors]), strict=True):
            tensor.copy_(total.view_as(tensor))


def merged(part: dict[int, Item]) -> dict[int, Item]:
    """The entries of all the ranks."""
    if count() == 1:
        return part
    parts: list[Any] = [None] * count()
    distributed.all_gather_object(parts, part)
    return {key: item for other in parts for key, item in other.items()}


def copy_first(module: torch.nn.Module) -> None:
    """Give every rank the first one's state."""
    if count() > 1:
        module.load_state_dict(merged({} if index() else {0: module.state_dict()})[0])


@contextmanager
def own_randomness(device: torch.device) -> Iterator[None]:
    """Draw numbers, such as dropout's, without putting the ranks' generators out of step."""
    if count() == 1:
        yield
        return
    seed = int(torch.randint(2**31, ())) + index()
    gpus = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(gpus):
        torch.default_generator.manual_seed(seed)
        if gpus:
            torch.cuda.manual_seed(seed)
        yield


def _is_joined() -> bool:
    return distributed.is_available() and distributed.is_initialized()
