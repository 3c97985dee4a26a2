"""The recogniser after each stage, from which a run that was cut off goes on."""

import contextlib
import hashlib
import inspect
import json
import os
import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hydra.utils import get_object
from omegaconf import DictConfig

from asr.data.readers.locating import files_under
from asr.data.utterance import Corpus
from asr.errors import AsrError
from asr.features.cache import identity
from asr.recognition.recognizer import Recognizer
from asr.scoring.runs import BOOKKEEPING
from asr.support.checksums import checksummed, read_checked
from asr.support.files import import_from_here, stamp
from asr.tasks.catalogue import grammar_named
from asr.training import ranks
from asr.training.recipe import Stage
from asr.training.run import Run
from asr.training.settings import plain

_FOLDERS = ("noise", "labels", "name")  # of the settings that may name one
_RECORD = "stage.json"


class _Finished(NamedTuple):
    recognizer: Recognizer
    curves: dict[str, list[float]]
    notes: list[str]
    seconds: float


class Checkpoints:
    """They are kept under a digest of the settings and the data, so no other run can use them."""

    def __init__(self, config: DictConfig, corpus: Corpus) -> None:
        settings = {k: v for k, v in plain(config).items() if k not in BOOKKEEPING}
        data = [(identity(u), u.text, u.speaker) for u in (*corpus.train, *corpus.dev)]
        held_out = [utterance.text for utterance in corpus.test]  # of the language model
        digest = hashlib.sha256(repr((settings, data, held_out, [*_inputs(settings)])).encode())
        self.folder = Path(config.run_dir) / "checkpoints" / digest.hexdigest()[:16]
        self.trust = modules_named(config)
        self.earlier_seconds = 0.0  # that the skipped stages took

    def through(self, stage: Stage, recognizer: Recognizer, run: Run) -> Recognizer:
        """The result of the journal's current stage, which is run only if it has to be."""
        journal, model = run.journal, self.folder / run.journal.stage
        done = read_checked(model, self._read)
        if all(ranks.merged({ranks.index(): bool(done)}).values()) and done:
            journal.recall(done.curves, done.notes)
            journal.say(f"  {journal.stage:<14}done before")
            self.earlier_seconds += done.seconds
            return done.recognizer

        before, start = [*run.train, *run.dev], time.perf_counter()
        recognizer = stage(recognizer, run)
        if not isinstance(recognizer, Recognizer):
            raise AsrError(
                f"The stage {journal.stage} must return a recogniser, not {recognizer!r}."
            )
        seconds = time.perf_counter() - start
        if seconds >= 0.05:  # the rest had nothing to do
            journal.say(f"  {journal.stage:<14}{seconds:6.1f} s")
        # A stage that changes the data must run again, but the feature cache makes that quick.
        if not ranks.index() and [*map(id, before)] == [*map(id, run.train + run.dev)]:
            curves = {
                k: v for k, v in journal.curves.items() if re.split("[./]", k)[0] == journal.stage
            }
            told = {"curves": curves, "notes": journal.notes, "seconds": seconds}
            with checksummed(model) as scratch:
                recognizer.save(scratch)
                (scratch / _RECORD).write_text(json.dumps(told), "utf-8")
        return recognizer

    def _read(self, folder: Path) -> _Finished:
        told = json.loads((folder / _RECORD).read_bytes())
        return _Finished(Recognizer.load(folder, self.trust), **told)

    def remove(self) -> None:
        """Those of any settings. A user's own callback may have left files beside them."""
        for folder in self.folder.parent.glob("[0-9a-f]" * 16):
            shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            self.folder.parent.rmdir()


def modules_named(config: DictConfig) -> list[str]:
    """A run imports them anyway, so its model may."""
    return sorted({*re.findall(r"'_target_': '(\w+)", repr(plain(config)))} - {"asr"})


def _inputs(value: Any, key: str = "", language: str | None = None) -> Iterator[object]:
    """Whatever changes with the files that settings name: lexicons, texts, noise, users' code."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else ((key, v) for v in value):
            yield from _inputs(
                item, name, value.get("language") if isinstance(value, dict) else None
            )
    elif not isinstance(value, str) or key == "root":  # the recordings are listed one by one
        return
    elif key == "_target_" and not value.startswith("asr."):
        with contextlib.suppress(ImportError, ValueError, TypeError, OSError):
            import_from_here()
            yield _digest(Path(inspect.getfile(get_object(value))))
    elif os.path.exists(path := os.path.expanduser(value)) and key == "grammar":  # noqa: PTH110, PTH111 (never raise)
        yield (graph := grammar_named(path, language)).arcs, graph.rules  # it may import others
    elif os.path.isfile(path):  # noqa: PTH113
        yield _digest(Path(path))
    elif key in _FOLDERS and value and os.path.isdir(path):  # noqa: PTH112
        yield from map(stamp, files_under(Path(path)))


def _digest(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
