"""A sweep's folder: a subfolder for each job, and at the end their comparison and failures."""

import contextlib
import gc
import hashlib
import itertools
import math
import re
import shutil
import sys
import traceback
import unicodedata
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asr.errors import AsrError
from asr.runs.locks import claimed
from asr.runs.overrides import chosen_settings, escaped, resolved, sweep_sizes
from asr.runs.processes import in_processes
from asr.runs.resources import Share, concurrent_jobs, thread_limit
from asr.scoring.comparison import compare
from asr.scoring.comparison_report import as_text, write_comparison
from asr.scoring.runs import BOOKKEEPING, find_runs
from asr.support.files import write_text

Job = Callable[[DictConfig, dict[str, str]], dict[str, Any]]  # config and settings to metrics

_LONGEST_FOLDER_NAME = 120
_RESUMABLE = ".resumable"  # in a job's folder until its sweep ends, with a digest of its settings


@dataclass(frozen=True)
class Sweep:
    """Jobs may run on other machines, so all that they report goes through the folder."""

    folder: Path
    overrides: list[str]
    threads: int | None = field(default_factory=thread_limit)  # read before a launcher changes it
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @property
    def _scratch(self) -> Path:
        """Lists this sweep's jobs, as the folder may hold those of others too."""
        return self.folder / f".sweep_{self.token}"

    def run_job(self, task: Job, config: DictConfig) -> float:
        """Run Hydra's current job, and return its dev WER. One that fails scores infinity."""
        hydra, settings = HydraConfig.get(), chosen_settings()
        searched = [f"{key}={value}" for key, value in (hydra.sweeper.get("params") or {}).items()]
        sizes = sweep_sizes([*searched, *self.overrides])
        swept = {key: settings[key] for key in sizes if key in settings}
        with self._claimed(hydra.job.num, swept, config) as folder:
            if (folder / "metrics.json").exists():
                print(f"{folder.name} was done before.", file=sys.stderr)
                return find_runs([folder])[0].numbers.get("dev.wer", math.inf)
            return self._dev_wer_in(folder, task, config, swept, math.prod(sizes.values()))

    def _dev_wer_in(
        self, folder: Path, task: Job, config: DictConfig, swept: dict[str, str], total: float
    ) -> float:
        hydra, settings = HydraConfig.get(), chosen_settings()
        try:
            names = [str(config.name)] * any(o.startswith("name=") for o in self.overrides)
            names += [f"{key}={value}".replace("${", "{") for key, value in swept.items()]
            config.name, config.run_dir = " ".join(names) or config.name, escaped(str(folder))
            job = task, resolved(config), settings
            if hydra.launcher._target_.endswith("BasicLauncher"):
                metrics = _run(*job)
            else:  # in a process of its own, as a worker that crashed would end the whole sweep
                share = Share(self._scratch, concurrent_jobs(hydra, total), self.threads)
                [metrics] = in_processes(_run_with, [(share, *job)])
            if "dev" not in metrics and "direction" in hydra.sweeper:
                raise AsrError("A search minimises the dev WER, but this run has no dev data.")
            return metrics.get("dev", {}).get("wer", math.inf)
        except Exception as error:
            expected = isinstance(error, AsrError | OmegaConfBaseException)
            cause = f"{error}\n" if expected else traceback.format_exc()
            write_text(folder / "error.txt", cause)
            print(f"{folder.name} failed. The sweep goes on.", file=sys.stderr)
            return math.inf
        finally:
            gc.collect()  # trainers are cycles, and hold a job's features until they are collected

    @contextlib.contextmanager
    def concluded(self) -> Iterator[None]:
        """Around the jobs. Compare them, and raise if any failed. If cut off, it can be resumed."""
        try:
            yield
        except BaseException:
            with contextlib.suppress(AsrError):  # the finished jobs are still worth their table
                self._compare(self._collected())
            raise
        for folder in (folders := self._collected()):
            (folder / _RESUMABLE).unlink(missing_ok=True)
        self._compare(folders)
        if failures := {folder: cause for folder in folders if (cause := _failure(folder))}:
            lines = "".join(f"\n  {folder}: {cause}" for folder, cause in failures.items())
            raise AsrError(f"{len(failures)} of {len(folders)} jobs failed:{lines}")

    def _collected(self) -> list[Path]:
        records = sorted(self._scratch.glob("[0-9]*.job"), key=lambda path: int(path.stem))
        folders = [self.folder / record.read_text() for record in records]
        shutil.rmtree(self._scratch, ignore_errors=True)
        return folders

    def _compare(self, folders: list[Path]) -> None:
        if finished := [folder for folder in folders if not _failure(folder)]:
            rows = compare(find_runs(finished))
            print(as_text(rows), flush=True)
            write_comparison(self.folder, rows)
            if (self.folder / "optimization_results.yaml").exists():
                best = min(rows, key=lambda row: math.inf if row.dev_wer is None else row.dev_wer)
                print(f"The lowest dev WER is that of {best.runs[0].folder}.", file=sys.stderr)
            print(f"Results are in {self.folder}: see comparison.html.", file=sys.stderr)

    @contextlib.contextmanager
    def _claimed(self, number: int, swept: dict[str, str], config: DictConfig) -> Iterator[Path]:
        """A folder that no other job is in: a new one, or its own in a sweep that was cut off."""
        name, digest = _folder_name(number, swept.items()), _digest(config)
        for attempt in itertools.count(1):
            folder = self.folder / (name if attempt == 1 else f"{name}_{attempt}")
            with claimed(self.folder / f".{folder.name}.lock") as is_free:
                if is_free and _prepared(folder, digest, config.overwrite):
                    write_text(self._scratch / f"{number}.job", folder.name)
                    yield folder
                    return


def _digest(config: DictConfig) -> str:
    settings = OmegaConf.masked_copy(config, [str(key) for key in config if key not in BOOKKEEPING])
    return hashlib.sha256(OmegaConf.to_yaml(settings).encode()).hexdigest()


def _prepared(folder: Path, digest: str, overwrite: bool) -> bool:
    """Whether the job may have it. Only its own earlier results stay."""
    mark = folder / _RESUMABLE
    try:
        is_resumed = mark.exists() and mark.read_bytes() == digest.encode()
        folder.mkdir(parents=True, exist_ok=overwrite or is_resumed)
        if not is_resumed or _failure(folder):
            for outcome in ("metrics.json", "error.txt"):
                (folder / outcome).unlink(missing_ok=True)
    except FileExistsError:
        return False
    except OSError as error:
        raise AsrError(f"Cannot write {folder}: {error.strerror}.") from error
    write_text(mark, digest)
    return True


def _run(task: Job, config: DictConfig, settings: dict[str, str]) -> dict[str, Any]:
    with contextlib.redirect_stdout(sys.stderr):  # a sweep's result is its table
        return task(config, settings)


def _run_with(
    share: Share, task: Job, config: DictConfig, settings: dict[str, str]
) -> dict[str, Any]:
    device = config.trainer.accelerator if "trainer" in config else config.get("device", "cpu")
    with share.taken(wants_gpu=device != "cpu"):
        return _run(task, config, settings)


def _folder_name(number: int, swept: Iterable[tuple[str, str]]) -> str:
    """Only characters that need no quotes in a shell or in an override such as model_dir."""
    text = "+".join(f"{re.split('[./]', key)[-1]}-{value}" for key, value in swept)
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+-]+", "_", f"{number:03}_{text}")[:_LONGEST_FOLDER_NAME].rstrip("_.")


def _failure(folder: Path) -> str | None:
    if (folder / "error.txt").exists():
        text = (folder / "error.txt").read_text("utf-8").strip()
        if text.startswith("Traceback"):
            return f"{text.splitlines()[-1]} (error.txt has the traceback)"
        return " ".join(text.split())
    return None if (folder / "metrics.json").exists() else "It did not finish."
