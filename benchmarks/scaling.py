"""Start-up, two cores against one, and ten times the audio. Needs Linux, and an idle machine.

    python benchmarks/scaling.py SMALL_RUN DICTATION_RUN

The runs are those of `data=fsdd model=gmm_hmm` and `experiment=falabrasil_gmm`. Each command is a
process of its own, so its time includes starting. Each line printed is JSON.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from asr.data.corpora import falabrasil, fsdd
from asr.data.readers.manifest import write_manifest
from asr.support.files import corpora_dir

ASR = [sys.executable, "-c", "import sys, asr.cli; sys.exit(asr.cli.main())"]
RECIPES = "data=an4 model=gmm_hmm", "experiment=falabrasil_gmm", "data=fsdd model=hybrid_mlp"
PHONES = "data=manifest data.dev_fraction=0 model=gmm_hmm language=pt-br model.context=null"


def run(command: list[object], cores: int = 2) -> tuple[float, float]:
    """The wall seconds, and the peak memory in GB."""
    chosen = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    start = time.perf_counter()
    process = subprocess.Popen(
        ["taskset", "-c", chosen, *map(str, command)],
        env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS"), str(cores)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command[:6]))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def on_one_and_two_cores(seconds: Callable[[int], float]) -> np.ndarray:
    """The quicker of two tries each, taken in turns, since a shared host's speed drifts."""
    return np.min([[seconds(1), seconds(2)] for _ in range(2)], 0)


def report(name: str, **figures: float) -> None:
    print(json.dumps({name: {key: round(value, 2) for key, value in figures.items()}}), flush=True)


def start_up(small: str) -> None:
    commands = {
        "help": [*ASR, "--help"],
        "import_torch": [sys.executable, "-c", "import torch"],
        "transcribe": [*ASR, "transcribe", small, fsdd().test[0].path],
    }
    times = np.median([[run(command)[0] for command in commands.values()] for _ in range(7)], 0)
    report("start_up", **dict(zip(commands, times, strict=True)))


def decoding(dictation: str, folder: Path) -> None:
    files, command = [u.path for u in falabrasil().train], [*ASR, "transcribe", dictation]
    first = min(run([*command, files[0]], 1)[0] for _ in range(2))
    one, two = on_one_and_two_cores(lambda cores: run([*command, *files], cores)[0])
    ratios = {"ratio": one / two, "ratio_once_started": (one - first) / (two - first)}
    report("batch_decoding", one_file=first, one_core=one, two_cores=two, **ratios)

    found = []
    for count in (70, 700):
        sound = np.concatenate([soundfile.read(path, dtype="int16")[0] for path in files[:count]])
        soundfile.write(folder / "long.wav", sound, 16_000)
        found.append((len(sound) / 960_000, *run([*command, folder / "long.wav"], 1)))
        del sound
    report("long_file", **dict(zip(("minutes", "seconds", "gigabytes"), found[1], strict=True)))
    growth = np.divide(found[1], found[0])
    report("ten_times_the_audio", **dict(zip(("audio", "time", "memory"), growth, strict=True)))


def trained(folder: Path, cores: int, *settings: str) -> tuple[float, float]:
    """The seconds from audio to a model, with no cached features, and the peak memory in GB."""
    os.environ["ASR_CORPORA"] = str(corpora_dir())
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        os.environ["ASR_CACHE"] = scratch
        _, memory = run([*ASR, "train", f"run_dir={scratch}/run", *settings], cores)
        metrics = json.loads(Path(scratch, "run", "metrics.json").read_text("utf-8"))
    return metrics["train_seconds"], memory


def training(folder: Path) -> None:
    for recipe in RECIPES:
        one, two = on_one_and_two_cores(
            lambda cores, r=recipe: trained(folder, cores, *r.split())[0]
        )
        report(recipe, one_core=one, two_cores=two, ratio=one / two)

    found, everything = [], falabrasil().train
    for count in (70, 700):
        write_manifest(folder / "corpus" / "train.csv", everything[:count])
        found.append(trained(folder, 2, *PHONES.split(), f"data.root={folder / 'corpus'}"))
    time_ratio, memory_ratio = np.divide(found[1], found[0])
    report("training_on_ten_times_the_audio", time=time_ratio, memory=memory_ratio)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(sys.argv[1])
        decoding(sys.argv[2], Path(scratch))
        training(Path(scratch))
