"""A Lightning trainer for each fit of a stage, with the user's settings where they apply."""

import io
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins import TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy
from tqdm import tqdm

from asr.errors import AsrError
from asr.support.checksums import checksummed, read_checked
from asr.support.devices import is_out_of_memory
from asr.training import ranks
from asr.training.governor import ThreadGovernor
from asr.training.journal import Journal
from asr.training.settings import build

_FOR_EM_TOO = {
    *("accelerator", "devices", "num_nodes", "strategy", "deterministic", "profiler", "logger"),
    *("enable_checkpointing", "enable_progress_bar"),
}
_DEFAULTS = {
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}


def trainer_of(
    options: dict[str, Any], journal: Journal, callbacks: Sequence[Callback] = (), **fixed: Any
) -> Trainer:
    """The user's callbacks are built anew each time, so none brings state from another stage."""
    settings = _DEFAULTS | build(options, "trainer", without=("logger",)) | fixed
    callbacks = [*listed(settings.get("callbacks")), *callbacks]
    try:
        trainer = Trainer(
            **settings
            | {
                "callbacks": callbacks,
                "plugins": [*listed(settings.get("plugins")), ranks.Environment()],
                "logger": journal,
                "enable_checkpointing": any(isinstance(c, Checkpoint) for c in callbacks),
                "enable_progress_bar": False,
            }
        )
    except (MisconfigurationException, TypeError, ValueError) as error:
        hint = "Without a GPU, choose trainer=cpu or trainer=ddp_cpu."
        hint = "" if options.get("accelerator") in ("cpu", "auto") else hint
        raise AsrError(f"Cannot use the trainer settings {options}: {error} {hint}") from error
    if trainer.precision != "32-true" and not trainer.precision.endswith("mixed"):
        raise AsrError(
            f"Models are kept in float32, so trainer.precision cannot be {trainer.precision}. "
            "Choose 32-true, bf16-mixed or 16-mixed."
        )
    return trainer


def listed(given: Any) -> list[Any]:
    """One, a list or a mapping of them, as configs write callbacks and loggers."""
    if isinstance(given, dict):
        return [item for item in given.values() if item]
    return given if isinstance(given, list) else [given] * (not isinstance(given, bool | None))


def fit(
    module: LightningModule,
    epochs: int,
    train: Iterable[Any],
    dev: Iterable[Any] | None,
    callbacks: Sequence[Callback],
    options: dict[str, Any],
    journal: Journal,
    saved: Path | None,
) -> None:
    """Train, going on from the epoch that is `saved`, if there is one."""
    callbacks, resumed = [*callbacks, ThreadGovernor()], None
    if options.get("enable_progress_bar", True):
        callbacks.append(_ProgressBar(journal))
    if saved and options.get("enable_checkpointing", True):
        callbacks.append(_EpochCheckpoint(saved))
        resumed = saved if _skip_finished_epochs(saved, train, journal) else None
    is_em = not module.automatic_optimization
    if is_em and (unused := sorted(options.keys() - _FOR_EM_TOO)):
        journal.note(
            f"EM ignores {', '.join(f'trainer.{key}' for key in unused)}, which only networks use: "
            "it has no gradients or dev loss, and its stages set their own iterations."
        )
        options = {key: options[key] for key in options.keys() & _FOR_EM_TOO}
    is_shared = ranks.count() > 1 and not is_em  # EM adds up its counts itself
    fixed = {"strategy": DDPStrategy(find_unused_parameters=True)} if is_shared else {}
    try:
        trainer = trainer_of({"max_epochs": epochs} | options, journal, callbacks, **fixed)
        with _own_signals(trainer):
            trainer.fit(module.train(), train, dev, ckpt_path=resumed, weights_only=True)
    except MisconfigurationException as error:
        raise AsrError(
            f"The trainer settings do not suit the stage {journal.stage}: {error}"
        ) from error
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        raise AsrError(
            f"The device ran out of memory in the stage {journal.stage}. Halve its batch_size, and "
            "add +trainer.accumulate_grad_batches=2 to keep its steps."
        ) from error
    module.eval()


@contextmanager
def _own_signals(trainer: Trainer) -> Iterator[None]:
    """Lightning would exit with status 0 at SIGTERM and 1 at Ctrl-C, and has no setting for it."""
    connector: Any = trainer._signal_connector
    connector.register_signal_handlers, before = lambda: None, signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as error:
        if not isinstance(error.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, before)  # Lightning has turned it off
        raise error.__context__ from None


def _skip_finished_epochs(path: Path, batches: Iterable[Any], journal: Journal) -> bool:
    """Draw their batches again, so that later ones are those of an unbroken run."""
    progress = read_checked(path, _progress)
    # A node may lack it.
    if not all(ranks.merged({ranks.index(): bool(progress)}).values()) or not progress:
        return False
    epochs, is_finished = progress
    if not is_finished:
        journal.say(f"  {journal.stage:<14}goes on after epoch {epochs}")
        for _ in range(epochs):
            all(True for _ in batches)
    return True


def _progress(path: Path) -> tuple[int, bool]:
    """How many epochs have ended, and whether those are all."""
    checkpoint = torch.load(path, "cpu", weights_only=True)
    if missing := {"state_dict", "optimizer_states", "loops", "random"} - checkpoint.keys():
        raise KeyError(missing)
    return checkpoint["epoch"] + 1, checkpoint["is_finished"]


class _Checksummed(TorchCheckpointIO):
    """Lightning's own writer goes through the temporary folder, and blames it for a full disk."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, *_: Any, **__: Any) -> None:
        torch.save(checkpoint, data := io.BytesIO())
        with checksummed(Path(path)) as scratch:
            scratch.write_bytes(data.getbuffer())


class _EpochCheckpoint(Checkpoint):
    """Lightning's ModelCheckpoint would skip EM, which takes no optimiser's steps."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def on_train_epoch_end(self, trainer: Trainer, _: LightningModule) -> None:
        if trainer.world_size > 1 or not ranks.index():
            strategy = trainer.strategy
            usual, strategy.checkpoint_io = strategy.checkpoint_io, _Checksummed()
            trainer.save_checkpoint(self.path, weights_only=False)
            strategy.checkpoint_io = usual  # for the user's own checkpoints

    def on_save_checkpoint(self, trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        is_last = trainer.current_epoch + 1 == trainer.max_epochs
        checkpoint["is_finished"] = bool(trainer.should_stop or is_last)
        checkpoint["random"] = torch.get_rng_state()

    def on_load_checkpoint(self, trainer: Trainer, _: Any, checkpoint: dict[str, Any]) -> None:
        trainer.should_stop = checkpoint["is_finished"]
        torch.set_rng_state(checkpoint["random"])


class _ProgressBar(Callback):
    """One bar for all the epochs of a fit."""

    def __init__(self, journal: Journal) -> None:
        self.name, self.disable = journal.stage, None if journal.save_dir else True

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        total = trainer.num_training_batches * (trainer.max_epochs or 1)
        self.bar = tqdm(desc=self.name, total=total, leave=False, disable=self.disable)

    def on_train_batch_end(self, *_: Any) -> None:
        self.bar.update()

    def on_train_end(self, *_: Any) -> None:
        self.bar.close()
