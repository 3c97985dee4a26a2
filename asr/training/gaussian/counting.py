"""Collecting EM's counts from all the threads and ranks."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import torch
from torch import Tensor, nn

from asr.hmm.estimable import estimables
from asr.models.base import GenerativeModel
from asr.support.threads import in_parallel
from asr.training import ranks

Item = TypeVar("Item")
Result = TypeVar("Result")


def counted(
    model: GenerativeModel, count: Callable[[GenerativeModel, Item], Result], items: Sequence[Item]
) -> list[Result]:
    """Call `count`, which adds to a model's counts, for each item.

    Each thread has fixed items and a twin of the model, so chance never orders the additions.
    """
    on_cpu = next(model.buffers()).device.type == "cpu"
    threads = min(torch.get_num_threads(), len(items)) if on_cpu else 1
    models = [model, *(_twin(model) for _ in range(1, threads))]

    def share(thread: int) -> list[Result]:
        return [count(models[thread], item) for item in items[thread :: len(models)]]

    results = [result for part in in_parallel(share, range(len(models))) for result in part]
    for twin in models[1:]:
        for part, other in zip(estimables(model), estimables(twin), strict=True):
            part.counts += other.counts
    return results


def update(model: nn.Module, *totals: Tensor) -> None:
    """Add up the counts of a model on the CPU, and any `totals`, over the ranks. Then use them."""
    for part in (parts := estimables(model)):
        part.counts = part.counts.cpu().double()
    ranks.add_up([*totals, *(part.counts for part in parts)])
    for part in parts:
        part.update()


@contextmanager
def all_or_nothing(model: GenerativeModel) -> Iterator[None]:
    """Take the counts back if the work fails, so that it can be tried again."""
    before = {part: part.counts.clone() for part in estimables(model)}
    try:
        yield
    except RuntimeError:
        for part, counts in before.items():
            part.counts = counts
        raise


def _twin(model: GenerativeModel) -> GenerativeModel:
    """The same parameters, with empty counts of its own."""
    shared = [*model.buffers(), *(part.counts for part in estimables(model))]
    twin = copy.deepcopy(model, {id(tensor): tensor for tensor in shared})
    for part in estimables(twin):
        part.reset()
    return twin
