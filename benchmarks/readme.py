"""Every figure of the README, with its range over three trainings where there is training.

python benchmarks/readme.py CORPORA OUT [--only ROW...] [--seeds 0 1 2]

Each row runs `asr train` and then the command or script that a user would, at their defaults, on
one thread. A rejection counts as an error. Models that are already in OUT are used again, and
what each command prints is kept there. From nothing it takes about two hours.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from hmmlearn_training import cpu_name

RECIPES = {
    "demo": "model=hybrid_mlp",
    "general": "experiment=general language=en-us",
    "orders": "experiment=from_grammar language=en-us lm.grammar={root}/barista/order.jsgf",
}
BOOKS = "own_words.py {root}/librispeech/test.csv --language en"
WRONG, WER = r"([\d.]+)% wrong", r"([\d.]+)% of \d+ words"


class Row(NamedTuple):
    command: str
    figure: str = WRONG  # a pattern for it, in what the command prints
    recipe: str | None = None


ROWS = {
    "demo": Row(
        "asr evaluate model_dir={model} run_dir={model}/again overwrite=true",
        r"Test WER +([\d.]+)%",
        "demo",
    ),
    "orders": Row("any_grammar.py {root} {model} --sets orders", recipe="orders"),
    "rooms": Row("listening.py {root} {model} --scenes rooms", recipe="orders"),
    "commands": Row(
        "any_grammar.py {root} {model} --sets commands --second-pass hf:openai/whisper-base",
        recipe="general",
    ),
    "lithuanian": Row("any_grammar.py {root} hf:openai/whisper-small --sets lithuanian"),
    "letters": Row("any_grammar.py {root} hf:openai/whisper-small --sets letters"),
    "list": Row(f"{BOOKS} hf:openai/whisper-base+100", WER),
    "list_peer": Row(f"{BOOKS} faster-whisper:base:5+100", WER),
    "no_list_peer": Row(f"{BOOKS} faster-whisper:base:5", WER),
}


def printed_by(command: str, log: Path, **places: Path) -> str:
    program, *arguments = (word.format(**places) for word in command.split())
    script = Path(sys.executable if program == "asr" else __file__).with_name(program)
    variables = os.environ | {"ASR_CORPORA": str(places["root"]), "OMP_NUM_THREADS": "1"}
    with log.open("w") as file:
        ended = subprocess.run(
            [sys.executable, script, *arguments], stdout=file, stderr=file, env=variables
        )
    if ended.returncode:
        sys.exit(f"{program} failed. {log} says why.")
    return log.read_text()


def figure(name: str, root: Path, out: Path, seed: int) -> float:
    command, pattern, recipe = ROWS[name]
    places = {"root": root, "model": out / f"{recipe}-{seed}"}
    if recipe and not (places["model"] / "metrics.json").exists():
        training = f"asr train {RECIPES[recipe]} seed={seed} run_dir={{model}}"
        printed_by(training, out / f"train-{recipe}-{seed}.txt", **places)
    return float(re.findall(pattern, printed_by(command, out / f"{name}-{seed}.txt", **places))[-1])


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    print(f"Errors in %, on {cpu_name()}")
    for name in options.only:
        seeds = options.seeds[: None if ROWS[name].recipe else 1]
        found = [figure(name, options.root.resolve(), options.out, seed) for seed in seeds]
        spread = f" ({min(found):.1f} to {max(found):.1f})" if len(found) > 1 else ""
        print(f"{name:<16}{mean(found):.1f}{spread}", flush=True)


if __name__ == "__main__":
    main()
