"""What the stages of one training run share."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.features.cache import Example, cached_features
from asr.support.devices import device_named, placed
from asr.text.tokens import is_event
from asr.training.fitting import fit, trainer_of
from asr.training.journal import Journal


@dataclass
class Run:
    train: list[Example] = field(default_factory=list)
    dev: list[Example] = field(default_factory=list)
    journal: Journal = field(default_factory=Journal)
    trainer_options: dict[str, Any] = field(default_factory=lambda: {"accelerator": "cpu"})
    seed: int = 0
    held_out: list[tuple[str, ...]] = field(default_factory=list)  # kept out of language models
    skipped: set[Utterance] = field(default_factory=set)
    checkpoints: Path | None = None  # the folder in which each fit keeps its last epoch
    fits: Counter[str] = field(default_factory=Counter)  # so far, by stage
    synthetic: bool = False  # whether a synthesiser spoke the dev data

    def features(
        self, front_end: FrontEnd, utterances: Sequence[Utterance]
    ) -> list[Example | AsrError]:
        with placed(front_end, self.device):
            return cached_features(front_end, utterances)

    def examples(self, front_end: FrontEnd, utterances: Sequence[Utterance]) -> list[Example]:
        """The utterances that can be learned from. The others are noted."""
        examples, features = [], self.features(front_end, utterances)
        for utterance, example in zip(utterances, features, strict=True):
            if isinstance(example, AsrError):
                self.skip(utterance, str(example))
            elif not utterance.words:
                self.skip(utterance, f"{utterance} has an empty transcript.")
            else:
                examples.append(example)
        return examples

    def drop_events(self) -> None:
        """For a model that leaves noises to its silence."""
        for examples in (self.train, self.dev):
            for index, (utterance, _) in enumerate(examples):
                if any(map(is_event, utterance.words)):
                    text = " ".join(word for word in utterance.words if not is_event(word))
                    examples[index] = replace(
                        examples[index], utterance=replace(utterance, text=text)
                    )
            examples[:] = [example for example in examples if example.utterance.words]

    def skip(self, utterance: Utterance, reason: str) -> None:
        # The user can do nothing about copies.
        if not utterance.is_copy and utterance not in self.skipped:
            self.skipped.add(utterance)
            self.journal.note(f"Skipped: {reason}")

    @cached_property
    def device(self) -> torch.device:
        return device_named(trainer_of(self.trainer_options, self.journal).strategy.root_device)

    @property
    def recorded_frames(self) -> int:
        return sum(len(example.frames) for example in self.train if not example.utterance.is_copy)

    def fit(
        self,
        module: LightningModule,
        epochs: int,
        train: Iterable[Any],
        dev: Iterable[Any] | None = None,
        callbacks: Sequence[Callback] = (),
    ) -> None:
        """Train the module. Every rank must pass the same batches, and gets the same result."""
        if own_batches := getattr(module, "own_batches", None):
            train = own_batches(train, self.device)
        self.fits[stage := self.journal.stage] += 1
        saved = self.checkpoints and self.checkpoints / f"{stage}.{self.fits[stage]}.ckpt"
        fit(module, epochs, train, dev, callbacks, self.trainer_options, self.journal, saved)
