"""Forced alignment on FalaBrasil: phone boundaries against its labels, and one long recording.

    python train.py data=manifest data.root=DIR model=gmm_hmm language=pt-br run_dir=OUT
    python benchmarks/alignment.py OUT/model DIR

DIR has the manifests and phones.mlf. The last line printed is JSON.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from rapidfuzz.distance import Levenshtein

import asr
from asr.data.readers.layouts import from_manifests
from asr.formats.htk.labels import read_labels
from asr.media.audio import read_audio

RATE, LONG_SECONDS = 16_000, 30 * 60


def boundary_errors(recognizer, utterances, labels) -> np.ndarray:
    """Seconds late, at the start and at the end of each phone on which both sides agree."""
    errors = []
    for utterance in utterances:
        words = recognizer.align(utterance.path, utterance.text).words
        ours, theirs = (
            [phone for word in words for phone in word.phones],
            [label for label in labels[f"*/{utterance.path.stem}.lab"] if label.name != "#"],
        )
        for run in Levenshtein.opcodes([p.phone for p in ours], [p.name for p in theirs]):
            if run.tag == "equal":
                pairs = zip(
                    ours[run.src_start : run.src_end],
                    theirs[run.dest_start : run.dest_end],
                    strict=True,
                )
                errors += [
                    (mine.start - other.start, mine.end - other.end) for mine, other in pairs
                ]
    return np.array(errors)


def long_recording(model_dir: str, utterances) -> dict[str, float]:
    pieces = []
    while sum(map(len, pieces)) < LONG_SECONDS * RATE:
        pieces.append(read_audio(utterances[len(pieces)].path, RATE))
    used = utterances[: len(pieces)]
    with tempfile.TemporaryDirectory() as folder:
        audio, text = Path(folder, "long.wav"), Path(folder, "long.txt")
        soundfile.write(audio, np.concatenate(pieces), RATE)
        text.write_text("\n".join(utterance.text for utterance in used), "utf-8")
        start = time.perf_counter()
        command = [Path(sys.executable).with_name("asr"), "align", model_dir, audio, text]
        words = json.loads(subprocess.check_output(command))["words"]
        seconds = time.perf_counter() - start
    edges = np.cumsum([len(piece) / RATE for piece in pieces])
    found = np.searchsorted(edges, [(word["start"] + word["end"]) / 2 for word in words])
    expected = np.repeat(np.arange(len(used)), [len(utterance.words) for utterance in used])
    return {
        "long_seconds": round(seconds, 1),
        "long_peak_gb": round(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20, 2),
        "long_words_in_their_sentence": round(100 * np.mean(found == expected), 2),
    }


def main(model_dir: str, root: str) -> None:
    corpus, labels, result = from_manifests(root), read_labels(Path(root, "phones.mlf")), {}
    recognizer = asr.load(model_dir)
    for split in ("dev", "test"):
        errors = boundary_errors(recognizer, getattr(corpus, split), labels)
        result[split] = {
            "boundaries": errors.size,
            "within_25_ms": round(100 * np.mean(np.abs(errors) <= 0.025), 1),
            "median_lateness_ms": round(1000 * np.median(errors), 1),
        }
    print(json.dumps(result | long_recording(model_dir, corpus.test + corpus.dev + corpus.train)))


if __name__ == "__main__":
    main(*sys.argv[1:])
