"""What a run tells its user: progress on standard error, curves, and notes for the report."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams
from tqdm import tqdm

_PRINTED_NOTES = 10


class Journal:
    """With no folder it only remembers, which suits every process of a run but the first."""

    def __init__(self, folder: Path | None = None) -> None:
        self.writer = SummaryWriter(str(folder)) if folder else None
        self.stage = ""
        self.curves: dict[str, list[float]] = defaultdict(list)
        self.notes: list[str] = []

    def say(self, message: str) -> None:
        if self.writer:
            tqdm.write(message, file=sys.stderr)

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
        if self.writer:
            self.writer.add_scalar(tag, value, len(self.curves[tag]))

    def recall(self, curves: dict[str, list[float]], notes: list[str]) -> None:
        """Take back what an interrupted run was told. Its event file has the curves already."""
        self.curves |= curves
        for message in notes:
            self.note(message)

    def conclude(self, hyperparameters: dict[str, Any], metrics: dict[str, float]) -> None:
        if self.writer:
            # `add_hparams` would open a second run in a subfolder.
            # The first summary is left out: it would limit the columns of all runs to this one's.
            for summary in hparams(hyperparameters, metrics)[1:]:
                self.writer._get_file_writer().add_summary(summary)
            for name, value in metrics.items():
                self.writer.add_scalar(name, value)

    def close(self) -> None:
        if self.writer:
            self.writer.close()
