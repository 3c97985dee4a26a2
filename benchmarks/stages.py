"""The time and peak memory of each stage of a run: python benchmarks/stages.py SETTING...

The settings are those of `asr train`. It needs Linux. Memory leaves out the feature cache's mapped
pages, which the system takes back when it needs them.
"""

import re
import subprocess
import sys
import threading
import time
from pathlib import Path


def main() -> None:
    command = [sys.executable, str(Path(__file__).parents[1] / "train.py"), *sys.argv[1:]]
    run = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    samples: list[tuple[float, float]] = []  # CPU seconds and gigabytes

    def watch() -> None:
        while run.poll() is None:
            status, stat = (
                Path(f"/proc/{run.pid}/{name}").read_text() for name in ("status", "stat")
            )
            if memory := re.search(r"RssAnon:\s*(\d+)", status):
                samples.append((sum(map(int, stat.split()[13:15])) / 100, int(memory[1]) / 1e6))
            time.sleep(0.1)

    def report(name: str) -> None:
        seconds, peak = samples[-1][0] - samples[0][0], max(memory for _, memory in samples)
        print(f"{name:<12}{seconds:7.0f} CPU s{peak:6.1f} GB", flush=True)
        del samples[:-1]

    threading.Thread(target=watch, daemon=True).start()
    for line in run.stderr:
        if line.startswith("Training "):
            report("features")
        elif stage := re.fullmatch(r"  (\w+) +[\d.]+ s\n", line):
            report(stage[1])
        else:
            print(line, end="", file=sys.stderr)
    report("evaluation")
    sys.exit(run.wait())


if __name__ == "__main__":
    main()
