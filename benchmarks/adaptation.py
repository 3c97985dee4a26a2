"""Test WER of trained runs with each file on its own, and after adapting in each way.

Usage: python benchmarks/adaptation.py RUN_DIR...
"""

import sys
from collections import defaultdict
from pathlib import Path

from omegaconf import OmegaConf

import asr
from asr.runs.corpus import load_corpus
from asr.runs.evaluation import evaluate
from asr.scoring.error_rates import score
from asr.scoring.hypotheses import read_hypotheses
from asr.training.journal import Journal

ENROLMENT = 50  # training recordings of a speaker who was left out


def main(folders: list[Path]) -> None:
    results = defaultdict(list)
    for folder in folders:
        recognizer, data = asr.load(folder), OmegaConf.load(folder / "config.yaml").data
        test, speaker = load_corpus(data).test, data.leave_out
        models = {"each file on its own": recognizer.replace(adaptation=None)}
        if speaker is not None:
            data.leave_out = None
            own = [u for u in load_corpus(data).train if u.speaker == speaker]
            speech = [recognizer.speech_in(u) for u in own[:: max(1, len(own) // ENROLMENT)]]
            models["asr adapt, with transcripts"] = recognizer.adapted(speech)
            models["asr adapt, without"] = recognizer.adapted(
                [s._replace(words=()) for s in speech]
            )
        for name, model in models.items():
            if evaluation := evaluate(model, test, Journal()):
                results[name] += evaluation.results
        results["as the recipe evaluates"] += read_hypotheses(folder / "hypotheses.csv")
    for name, found in results.items():
        total = score(found)
        low, high = total.interval
        print(f"{name:<30}{total.wer:6.2f}% of {total.words} words ({low:.1f} to {high:.1f})")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
