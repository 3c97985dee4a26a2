"""The mean error of word boundaries against TIMIT's own.

python benchmarks/word_boundaries.py TIMIT MODEL...

TIMIT holds test.csv and words.csv. Its first three speakers are dev data. Every word counts with
its start and its end.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import asr
from asr.data.readers.manifest import read_manifest

DEV_SPEAKERS = 3


def main(root: str, *models: str) -> None:
    times = defaultdict(list)
    with Path(root, "words.csv").open() as file:
        for row in csv.DictReader(file):
            times[row["path"]].append((row["word"], float(row["start"]), float(row["end"])))
    utterances = read_manifest(Path(root, "test.csv"))
    dev = sorted({utterance.speaker for utterance in utterances})[:DEV_SPEAKERS]
    for name in models:
        model, errors = asr.load(name), defaultdict(list)
        for utterance in utterances:
            words, *edges = zip(*times[utterance.listed_as], strict=True)
            found = [(w.start, w.end) for w in model.align(utterance.path, " ".join(words)).words]
            late = (1000 * (np.array(found) - np.transpose(edges))).ravel().tolist()
            errors["dev" if utterance.speaker in dev else "test"] += late
            errors["all"] += late
        for split, late in errors.items():
            print(
                f"{name} {split}: {np.abs(late).mean():.1f} ms over {len(late)} boundaries, "
                f"median lateness {np.median(late):.1f} ms"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
