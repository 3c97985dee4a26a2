"""What a run tells its user: progress on standard error, curves, and notes for the report."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from lightning.pytorch.loggers import Logger, TensorBoardLogger
from torch.utils.tensorboard.summary import hparams
from tqdm import tqdm

from asr.errors import AsrError, printable

_PRINTED_NOTES = 10


class Journal(Logger):
    """The Lightning logger of every stage. It passes their curves on to the run's own loggers.

    With no folder it only remembers, which suits every process of a run but the first.
    """

    name, version = "", ""

    def __init__(self, folder: Path | None = None, others: Sequence[Logger] = ()) -> None:
        super().__init__()
        self.folder, self.others = folder, list(others)
        self.board = TensorBoardLogger(folder, "", "") if folder else None
        self.loggers = [self.board, *others] if self.board else []
        self.stage = ""
        self.curves: dict[str, list[float]] = defaultdict(list)
        self.notes: list[str] = []

    @property
    def save_dir(self) -> str | None:
        return str(self.folder) if self.folder else None

    def say(self, message: str) -> None:
        if self.folder:
            tqdm.write(printable(message), file=sys.stderr)

    def note(self, message: str) -> None:
        if message in self.notes:
            return
        self.notes.append(message)
        if len(self.notes) <= _PRINTED_NOTES:
            self.say(message)
        elif len(self.notes) == _PRINTED_NOTES + 1:
            self.say("Further notes are in report.html.")

    def log(self, name: str, value: float) -> None:
        """Add a point to one of the current stage's curves."""
        tag = f"{self.stage}/{name}"
        self.curves[tag].append(value)
        with self._writing():
            for logger in self.loggers:
                logger.log_metrics({tag: value}, len(self.curves[tag]))

    def log_metrics(self, metrics: dict[str, float], step: int | None = None) -> None:
        for name in sorted(metrics.keys() - {"epoch"}):
            self.log(name, metrics[name])

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        """Those of the whole run come with its results, in `conclude`."""

    def recall(self, curves: dict[str, list[float]], notes: list[str]) -> None:
        """Take back what an interrupted run was told. Its event file has the curves already."""
        self.curves |= curves
        for message in notes:
            self.note(message)

    def conclude(self, hyperparameters: dict[str, Any], metrics: dict[str, float]) -> None:
        for logger in self.others:
            logger.log_hyperparams(hyperparameters)
        with self._writing():
            # Lightning would also write the first summary, which limits the columns of all runs
            # to this one's.
            for summary in hparams(hyperparameters, metrics)[1:] if self.board else ():
                cast(TensorBoardLogger, self.board).experiment._get_file_writer().add_summary(
                    summary
                )
            for logger in self.loggers:
                logger.log_metrics(metrics)

    def close(self) -> None:
        for logger in self.loggers:
            with suppress(OSError):  # a full disk has been reported by whatever it stopped
                logger.finalize("finished")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:  # Lightning takes any failure for a bad value
            if not isinstance(cause := error.__cause__ or error, OSError):
                raise
            raise AsrError(f"Cannot write to {self.folder}: {cause.strerror or cause}.") from error
