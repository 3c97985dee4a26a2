"""A recipe: named stages, in the order that its `order` lists."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import torch
from torch import nn

from asr.errors import AsrError
from asr.recognition.recognizer import Recognizer
from asr.support.memory import release_memory
from asr.training.run import Run
from asr.training.settings import build

Stage = Callable[[Recognizer, Run], Recognizer]


def stage_order(recipe: Mapping[Any, Any]) -> list[str]:
    """A stage that `order` leaves out follows the one that is written before it."""
    order, place = list(recipe.get("order") or ()), 0
    if len(set(order)) < len(order):
        raise AsrError(f"A stage can run only once, but the order is {order}.")
    for name in recipe:
        if name in order:
            place = max(place, order.index(name) + 1)
        elif name != "order":
            order.insert(place, name)
            place += 1
    return [name for name in order if recipe.get(name)]


def build_stages(recipe: Mapping[Any, Any], name: str) -> dict[str, Stage]:
    built = {
        key: build(recipe[key], f"{name}.{key}", _partial_=True) for key in stage_order(recipe)
    }
    for key, stage in built.items():
        if not isinstance(stage, partial):
            stages = ", ".join(own for own in built if isinstance(built[own], partial))
            raise AsrError(
                f"{name}.{key} has no _target_, so it is no stage of this recipe, which has "
                f"{stages}. If an experiment set it, that experiment was written for another "
                f"model: choose its data alone, or drop these settings with {name}.{key}=null."
            )
    # A network's entry is a part that some stage refers to.
    return {key: stage for key, stage in built.items() if not _is_module(stage.func)}


def _is_module(target: Any) -> bool:
    return isinstance(target, type) and issubclass(target, nn.Module)


def run_stages(stages: Mapping[str, Stage], recognizer: Recognizer, run: Run) -> Recognizer:
    """Each has a seed of its own, so a resumed run reaches the same model."""
    outer = run.journal.stage
    for name, stage in stages.items():
        run.journal.stage = f"{outer}.{name}" if outer else name
        torch.manual_seed(zlib.crc32(f"{run.seed} {run.journal.stage}".encode()))
        recognizer = stage(recognizer, run)
        release_memory()
    run.journal.stage = outer
    return recognizer
