"""From starting `asr transcribe` to its first answer, in the full install and the slim one.

python benchmarks/first_answer.py ORIGINAL EXPORT SLIM_ENVIRONMENT SOUND [OPTION...]

Both run on one thread, in turns, and each run but the first counts. It needs Linux or macOS.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

RUNS = 5


def megabytes(folder: Path) -> float:
    files = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return sum(path.stat().st_size for path in files) / 1e6


def first_answer(command: list[str]) -> tuple[float, float, float]:
    """Its seconds, and the whole run's CPU seconds and peak megabytes."""
    variables, start = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": ""}, time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=variables) as process:
        if not process.stdout.readline():
            sys.exit(f"{command[0]} gave no answer.")
        seconds, usage = time.perf_counter() - start, os.wait4(process.pid, 0)[2]
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return seconds, usage.ru_utime + usage.ru_stime, peak


def main(original: str, export: str, slim: str, *arguments: str) -> None:
    installs = {"full": (Path(sys.prefix), original), "slim": (Path(slim), export)}
    commands = [
        [str(home / "bin/asr"), "transcribe", model, *arguments]
        for home, model in installs.values()
    ]
    runs = [[*map(first_answer, commands)] for _ in range(1 + RUNS)][1:]
    for (name, (home, model)), own in zip(installs.items(), zip(*runs, strict=True), strict=True):
        seconds, cpu, peak = map(statistics.median, zip(*own, strict=True))
        print(
            f"{name}: first answer in {seconds:.2f} s, {cpu:.2f} CPU s in all, {peak:.0f} MB of "
            f"memory; install {megabytes(home):.0f} MB, model {megabytes(Path(model)):.1f} MB"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
