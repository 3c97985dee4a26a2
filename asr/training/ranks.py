"""One run on several devices.

Each device has a process, its rank, which runs the whole recipe from the same seed. So the ranks
hold the same model throughout, and meet only to divide work: every rank must reach the same calls
of this module in the same order. In a single process these calls change nothing.
"""

import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar

import torch
from lightning.fabric.plugins.environments import LightningEnvironment
from torch import Tensor, distributed

from asr.errors import AsrError
from asr.support.progress import track
from asr.support.threads import in_parallel

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE = timedelta(days=1)  # a death closes its connections, so a long wait means a busy peer
_MEETING = timedelta(minutes=15)


class Place(NamedTuple):
    meeting: str  # file://PATH, tcp://HOST:PORT or env://
    rank: int
    ranks: int
    gpu: int | None
    is_local: bool = True  # whether all the ranks run on this machine


@contextmanager
def joined(place: Place) -> Iterator[None]:
    """Make this process one of the ranks."""
    for _, interface in socket.if_nameindex() if place.is_local else ():
        if interface in ("lo", "lo0"):  # no port is opened to the network
            os.environ.setdefault("GLOO_SOCKET_IFNAME", interface)
            os.environ.setdefault("NCCL_SOCKET_IFNAME", interface)
    if place.gpu is not None:
        torch.cuda.set_device(place.gpu)
    backend = "gloo" if place.gpu is None else "cpu:gloo,cuda:nccl"
    try:
        meeting = distributed.rendezvous(place.meeting, place.rank, place.ranks, timeout=_MEETING)
        store, _, _ = next(meeting)
    except (distributed.DistError, OSError, ValueError) as error:
        raise AsrError(
            f"The {place.ranks} ranks cannot meet at {place.meeting}: {error}"
        ) from error
    try:
        distributed.init_process_group(backend, None, _PATIENCE, place.ranks, place.rank, store)
        yield
        wait()
    except RuntimeError as error:
        if not (isinstance(error, distributed.DistError) or "gloo" in str(error).lower()):
            raise
        raise AsrError(
            f"Rank {place.rank} lost another process of the run. "
            "Running it again with the same run_dir resumes it."
        ) from error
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


def mapped(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    title: str | None = None,
    device: torch.device | None = None,
) -> list[Result]:
    """Every result, of which this rank's threads make their share. A `title` shows progress."""
    results = in_parallel(function, [items[place] for place in own(len(items))], device)
    shown = track(results, title, len(own(len(items)))) if title else results
    found = merged(dict(zip(own(len(items)), shown, strict=True)))
    return [found[place] for place in range(len(items))]


class Share(NamedTuple):
    """This rank's rows of a batch. One with none has another's, for gradients to exchange."""

    batch: Any
    rows: int
    total: int


def own_rows(total: int) -> tuple[slice, int]:
    """The rows of a `Share`, and how many are its own."""
    first, end = (total * rank // count() for rank in (index(), index() + 1))
    return slice(first, max(end, first + 1)), end - first


def share_of(build: Callable[[slice], Any], total: int) -> Any:
    """A batch, of which only this rank's rows are built."""
    rows, size = own_rows(total)
    return Share(build(rows), size, total) if count() > 1 else build(rows)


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
