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
from pathlib import Path

import numpy as np
import soundfile

from asr.data.corpora import falabrasil, fsdd

ASR = [sys.executable, "-c", "import sys, asr.cli; sys.exit(asr.cli.main())"]
TRAINING = ["train", "experiment=an4_gmm"]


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


def report(name: str, **figures: float) -> None:
    print(json.dumps({name: {key: round(value, 2) for key, value in figures.items()}}), flush=True)


def start_up(small: str) -> None:
    commands = {
        "help": [*ASR, "--help"],
        "import_torch": [sys.executable, "-c", "import torch"],
        "transcribe": [*ASR, "transcribe", small, fsdd().test[0].path],
    }
    report("start_up", **{name: min(run(c)[0] for _ in range(3)) for name, c in commands.items()})


def decoding(dictation: str, folder: Path) -> None:
    files, command = [u.path for u in falabrasil().train], [*ASR, "transcribe", dictation]
    first = min(run([*command, files[0]], 1)[0] for _ in range(2))
    one, two = (run([*command, *files[:250]], cores)[0] for cores in (1, 2))
    report("batch_decoding", one_file=first, one_core=one, two_cores=two, ratio=one / two)

    found = []
    for count in (25, 250):
        sound = np.concatenate([soundfile.read(path, dtype="int16")[0] for path in files[:count]])
        soundfile.write(folder / "long.wav", sound, 16_000)
        found.append((len(sound) / 960_000, *run([*command, folder / "long.wav"], 1)))
        del sound
    report("long_file", **dict(zip(("minutes", "seconds", "gigabytes"), found[1], strict=True)))
    ratios = np.divide(found[1], found[0])
    report("ten_times_the_audio", **dict(zip(("audio", "time", "memory"), ratios, strict=True)))


def training(folder: Path) -> None:
    def seconds(name: str, cores: int, *settings: str) -> float:
        run([*ASR, *TRAINING, f"run_dir={folder / name}", *settings], cores)
        return json.loads((folder / name / "metrics.json").read_text("utf-8"))["train_seconds"]

    two, one = seconds("threads", 2), seconds("one", 1)
    ranks = seconds("processes", 2, "trainer=ddp_cpu")
    report(
        "training", one_core=one, two_threads=two, two_processes=ranks, ratio=one / min(two, ranks)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(sys.argv[1])
        decoding(sys.argv[2], Path(scratch))
        training(Path(scratch))
