"""What the stages of one training run share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from torch import Tensor
from tqdm import tqdm

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import FrontEnd
from asr.training import ranks
from asr.training.journal import Journal


class Example(NamedTuple):
    utterance: Utterance
    frames: Tensor  # (frames, dims), memory-mapped


@dataclass
class Run:
    train: list[Example] = field(default_factory=list)
    dev: list[Example] = field(default_factory=list)
    journal: Journal = field(default_factory=Journal)
    trainer_options: dict[str, Any] = field(default_factory=lambda: {"accelerator": "cpu"})
    seed: int = 0
    held_out: list[tuple[str, ...]] = field(default_factory=list)  # kept out of language models
    skipped: set[Utterance] = field(default_factory=set)

    def examples(self, front_end: FrontEnd, utterances: Sequence[Utterance]) -> list[Example]:
        """The utterances that can be learned from. The others are noted."""
        if ranks.count() > 1:  # each fills the cache for some of the speakers
            speakers = sorted({utterance.speaker for utterance in utterances})
            own = {speakers[index] for index in ranks.own(len(speakers))}
            cached_features(front_end, [u for u in utterances if u.speaker in own])
            ranks.wait()
        examples = []
        features = cached_features(front_end, utterances)
        for utterance, frames in zip(utterances, features, strict=True):
            if isinstance(frames, AsrError):
                self.skip(utterance, str(frames))
            elif not utterance.words:
                self.skip(utterance, f"{utterance} has an empty transcript.")
            else:
                examples.append(Example(utterance, frames))
        return examples

    def skip(self, utterance: Utterance, reason: str) -> None:
        # The user can do nothing about copies.
        if not utterance.is_copy and utterance not in self.skipped:
            self.skipped.add(utterance)
            self.journal.note(f"Skipped: {reason}")

    @cached_property
    def device(self) -> torch.device:
        return self._trainer().strategy.root_device

    def fit(
        self,
        module: LightningModule,
        epochs: int,
        train: Iterable[Any],
        dev: Iterable[Any] | None = None,
        callbacks: Sequence[Callback] = (),
    ) -> None:
        """Train the module. Every rank must pass the same batches, and gets the same result.

        EM and `GradientDescent` divide the work among the ranks. Any other module is trained
        whole by each.
        """
        if own_batches := getattr(module, "own_batches", None):
            train = own_batches(train)
        bar = _ProgressBar(self.journal.stage, shown=self.journal.writer is not None)
        self._trainer(max_epochs=epochs, callbacks=[*callbacks, bar]).fit(
            module.train(), train, dev
        )
        module.eval()
        if list(module.parameters()):  # GPUs may round differently, and buffers see other rows
            ranks.copy_first(module)

    def _trainer(self, **options: Any) -> Trainer:
        return Trainer(
            **self.trainer_options,
            **options,
            plugins=[LightningEnvironment()],  # under Slurm too, a trainer has just one device
            logger=False,  # the journal spans all the stages
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=False,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
        )


class _ProgressBar(Callback):
    """One bar for all the epochs of a stage."""

    def __init__(self, name: str, shown: bool) -> None:
        self.name, self.shown = name, shown

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        total = trainer.num_training_batches * (trainer.max_epochs or 1)
        disable = None if self.shown else True
        self.bar = tqdm(desc=self.name, total=total, leave=False, disable=disable)

    def on_train_batch_end(self, *_: Any) -> None:
        self.bar.update()

    def on_train_end(self, *_: Any) -> None:
        self.bar.close()
