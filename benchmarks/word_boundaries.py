"""The mean error of word boundaries against TIMIT's own.

python benchmarks/word_boundaries.py TIMIT MODEL... [--transcribe]

TIMIT holds test.csv and words.csv. Its first three speakers are dev data. Every word counts with
its start and its end. With --transcribe the model is not told the words, and those that it gets
right count.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

import asr
from asr.data.readers.manifest import read_manifest
from asr.text.tokens import bare_words

DEV_SPEAKERS = 3


def lateness(found: list[asr.Word], known: list[tuple[str, float, float]]) -> list[float]:
    """In ms, of the edges of the words that both have."""
    said = [" ".join(bare_words(word.word)).casefold() for word in found]
    return [
        1000 * late
        for first, other, size in Levenshtein.opcodes(
            said, [w for w, *_ in known]
        ).as_matching_blocks()
        for word, (_, start, end) in zip(found[first : first + size], known[other:], strict=False)
        for late in (word.start - start, word.end - end)
    ]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root")
    parser.add_argument("models", nargs="+")
    parser.add_argument("--transcribe", action="store_true")
    options = parser.parse_args()
    root, times = options.root, defaultdict(list)
    with Path(root, "words.csv").open() as file:
        for row in csv.DictReader(file):
            times[row["path"]].append((row["word"], float(row["start"]), float(row["end"])))
    utterances = read_manifest(Path(root, "test.csv"))
    dev = sorted({utterance.speaker for utterance in utterances})[:DEV_SPEAKERS]
    for name in options.models:
        model, errors = asr.load(name), defaultdict(list)
        for utterance in utterances:
            path, known = utterance.path, times[utterance.listed_as]
            text = " ".join(word for word, *_ in known)
            found = model.transcribe(path) if options.transcribe else model.align(path, text)
            late = lateness(found.words, known)
            errors["dev" if utterance.speaker in dev else "test"] += late
            errors["all"] += late
        for split, late in errors.items():
            print(
                f"{name} {split}: {np.abs(late).mean():.1f} ms over {len(late)} boundaries, "
                f"median lateness {np.median(late):.1f} ms"
            )


if __name__ == "__main__":
    main()
