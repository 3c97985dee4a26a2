"""What the lattices of an n-gram model hold, and what they cost. One thread.

python benchmarks/lattices.py MODEL MANIFEST [LARGER.arpa]
"""

import sys
import time
from pathlib import Path

import numpy as np
import torch

import asr
from asr.data.readers.manifest import read_manifest
from asr.decoding.lattice import Lattice
from asr.scoring.error_rates import Result


def fewest_errors(lattice: Lattice, reference: list[str]) -> int:
    """Of any path: the edit distance, with a row for each node."""
    words, places = np.array(reference, object), np.arange(len(reference) + 1)
    rows = np.full((len(lattice.times), len(places)), np.inf)
    rows[0] = places
    for source, target, word in zip(*lattice.links[:3], strict=True):
        row = rows[source] + bool(word)
        if word:
            row[1:] = np.minimum(row[1:], rows[source, :-1] + (words != word))
        rows[target] = np.minimum(rows[target], np.minimum.accumulate(row - places) + places)
    return int(rows[-1, -1])


def main(name: str, manifest: str, larger: str | None = None) -> None:
    torch.set_num_threads(1)
    plain, clips = asr.load(name).with_search(threshold=0), read_manifest(Path(manifest))
    models = {"best path": plain, "lattice": plain.with_search(lattice=True)}
    if larger:
        models["rescored"] = plain.with_rescoring(larger)
    for model in models.values():
        model.transcribe(clips[0].path)
    errors, seconds = dict.fromkeys(models, 0), dict.fromkeys(models, 0.0)
    oracle = links = 0
    for clip in clips:  # in turns, so that all meet the same load
        for kind, model in models.items():
            start = time.process_time()
            found = model.transcribe(clip.path)
            seconds[kind] += time.process_time() - start
            errors[kind] += Result("", " ".join(clip.words), found.text).errors
            if kind == "lattice" and found.lattice:
                oracle += fewest_errors(found.lattice, [*clip.words])
                links += len(found.lattice.scores)
            elif kind == "lattice":
                oracle += len(clip.words)
    words = sum(len(clip.words) for clip in clips)
    for kind in models:
        ratio = seconds[kind] / seconds["best path"]
        print(f"{kind}: {100 * errors[kind] / words:.2f}% WER, {ratio:.3f} times the CPU time")
    print(f"oracle: {100 * oracle / words:.2f}% of {words} words, {links / words:.0f} links a word")


if __name__ == "__main__":
    main(*sys.argv[1:])
