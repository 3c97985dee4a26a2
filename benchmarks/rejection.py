"""What a model of commands rejects, at its own threshold and at others.

python benchmarks/rejection.py MODEL MANIFEST [OUTSIDE]

OUTSIDE is a CSV file with the `path` of each recording that should be rejected, and its `kind`.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import asr
from asr.data.readers.manifest import read_manifest
from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result, score


def main(name: str, manifest: str, outside: str | None = None) -> None:
    model, spoken = asr.load(name), read_manifest(Path(manifest))
    guesses = [model.transcribe(utterance.path).best_guess for utterance in spoken]
    results = [Result("", u.text, guess.text) for u, guess in zip(spoken, guesses, strict=True)]
    found = Confidences.of(results, [[w.confidence for w in g.words] for g in guesses], 0.0)
    error = found.metrics()["calibration_error"]
    print(f"{score(results).wer:.2f}% errors in {len(spoken)}, calibration error {error:.3f}")
    groups = defaultdict(list, right=[value for value, is_right in found.results if is_right])
    for row in csv.DictReader(Path(outside).read_text().splitlines()) if outside else ():
        confidence = model.transcribe(Path(outside).parent / row["path"]).best_guess.confidence
        groups["outside"].append(confidence)
        groups[row["kind"]].append(confidence)
    for threshold in sorted({0.1, 0.3, model.threshold, 0.7, 0.9}):
        shares = (
            f"{kind} {100 * np.mean(np.less(own, threshold)):.1f}%" for kind, own in groups.items()
        )
        print(f"Rejected at {threshold}:", ", ".join(shares))


if __name__ == "__main__":
    main(*sys.argv[1:])
