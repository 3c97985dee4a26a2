"""Errors, sameness and CPU time of exports beside their original. One thread.

python benchmarks/exports.py CORPORA ORIGINAL EXPORT... --sets orders commands wake an4 librispeech

The models take turns on each clip, so a machine whose speed varies treats them alike. A rejection
counts as wrong. `an4` is under its own n-gram, and `librispeech` under the model's. Times run from
the file to the words, without loading, and the front end's share is also given alone.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import torch
from any_grammar import rows, summary, trials

import asr
from asr.errors import complaints


class Stopwatch:
    """Adds up the CPU time of a function."""

    def __init__(self, function: Callable) -> None:
        self.function, self.seconds = function, 0.0

    def __call__(self, *arguments: object) -> object:
        start = time.process_time()
        found = self.function(*arguments)
        self.seconds += time.process_time() - start
        return found


def task(root: Path, name: str) -> tuple[list[tuple[Path, object]], Callable]:
    """Each recording with its right answer, and what readies a model for them."""
    if name in ("an4", "librispeech"):
        said = [(path, text.lower()) for path, text in rows(root / name / "test.csv")]
        return (
            said,
            lambda model: model.with_lm(root / "an4/etc/an4.lm") if name == "an4" else model,
        )
    found = trials(root, name, is_dev=False)
    return [(path, right) for path, _, right in found], lambda own: own.with_grammar(found[0][1])


def sameness(found: list[asr.Transcript], original: list[asr.Transcript]) -> str:
    same = [(a, b) for a, b in zip(found, original, strict=True) if a.text == b.text]
    words = [pair for a, b in same for pair in zip(a.words, b.words, strict=True)]
    shift = max((max(abs(a.start - b.start), abs(a.end - b.end)) for a, b in words), default=0)
    return f"{len(same)} with the same words, within {1000 * shift:.0f} ms"


def compare(root: Path, name: str, places: list[str], every: int) -> None:
    said, readied = task(root, name)
    paths, answers = zip(*said[::every], strict=True)
    watches = []
    for model in (readied(asr.load(place)) for place in places):
        model.transcribe(paths[0])
        model.front_end.frames_of = front_end = Stopwatch(model.front_end.frames_of)
        watches.append((Stopwatch(model.transcribe), front_end))
    found = [*zip(*([whole(path) for whole, _ in watches] for path in paths), strict=True)]
    for place, own, watch in zip(places, found, watches, strict=True):
        whole, part = (a.seconds / b.seconds for a, b in zip(watch, watches[0], strict=True))
        print(
            f"{place} {name} ({len(paths)}): {summary(own, answers)}; {sameness(own, found[0])}; "
            f"{watch[0].seconds / len(paths):.3f} CPU s a clip, {whole:.2f} of the original's, "
            f"and {part:.2f} in the front end",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("models", nargs="+", help="the original first")
    parser.add_argument("--sets", nargs="+", default=["orders", "commands"])
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    options = parser.parse_args()
    torch.set_num_threads(1)
    for name in options.sets:
        with complaints():
            compare(options.root, name, options.models, options.every)


if __name__ == "__main__":
    main()
