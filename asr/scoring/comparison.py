"""Runs side by side: which to pool, what to call them, and how far each is from the best."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, stdev
from typing import NamedTuple

from asr.scoring.error_rates import Result, Score, score
from asr.scoring.runs import FinishedRun
from asr.scoring.significance import paired_p_value


class Spread(NamedTuple):
    """Over the runs of a row."""

    mean: float
    deviation: float  # of a sample: divided by one less than the number of runs


@dataclass
class Row:
    """One system: a run, or several that differ only in the speaker or fold tested on."""

    runs: list[FinishedRun]
    label: str = ""
    test_set: int | None = None  # from 1; rows with one number were tested on the same utterances
    p_value: float | None = None  # against the best row of its test set, which itself has none

    @cached_property
    def results(self) -> list[Result]:
        pooled = [result for run in self.runs for result in run.results]
        return sorted(pooled, key=lambda result: (result.path, result.reference))

    @cached_property
    def score(self) -> Score | None:
        return score(self.results) if self.results else None

    @cached_property
    def errors(self) -> list[int]:
        return [result.errors for result in self.results]

    @property
    def dev_wer(self) -> float | None:
        if not (words := self.total("dev.words")):
            return None
        numbers = [run.numbers for run in self.runs if "dev.wer" in run.numbers]
        return sum(n["dev.wer"] * n["dev.words"] for n in numbers) / words

    @property
    def parameters(self) -> float | None:
        return self._mean("parameters")

    @property
    def train_seconds(self) -> float | None:
        return self._mean("train_seconds")

    @property
    def decode_ms(self) -> float | None:
        """For each test utterance."""
        seconds = self.total("test.decode_seconds")
        return 1000 * seconds / len(self.results) if self.results else None

    @cached_property
    def word_rate(self) -> Spread | None:
        """100 - WER."""
        return _spread([100 - run.numbers["test.wer"] for run in self.runs if run.results])

    @cached_property
    def sentence_seconds(self) -> Spread | None:
        tested = [run for run in self.runs if run.results]
        return _spread([run.numbers["test.decode_seconds"] / len(run.results) for run in tested])

    @property
    def settings(self) -> dict[str, str]:
        parts = sorted(run.part for run in self.runs if run.part)
        pooled = {parts[0][0]: ",".join(value for _, value in parts)} if parts else {}
        return self.runs[0].settings | pooled

    def total(self, key: str) -> float:
        return sum(run.numbers.get(key, 0) for run in self.runs)

    def _mean(self, key: str) -> float | None:
        values = [run.numbers[key] for run in self.runs if key in run.numbers]
        return fmean(values) if values else None


def compare(runs: Sequence[FinishedRun]) -> list[Row]:
    """The rows of a comparison, by test set, each set's best on dev data first.

    The test WER orders only those that have no dev data, so that nobody is led to tune on it.
    """
    rows = _pooled(runs)
    _label(rows)
    rows.sort(key=_rank)
    best: dict[Hashable, Row] = {}
    for row in rows:
        if row.score:
            # Two corpora may name their files alike, so the size of the audio must agree too.
            utterances = tuple((result.path, result.reference) for result in row.results)
            leader = best.setdefault((utterances, row.total("test.audio_bytes")), row)
            row.test_set = leader.test_set or len(best)
            row.p_value = None if row is leader else paired_p_value(row.errors, leader.errors)
    return sorted(rows, key=lambda row: row.test_set or math.inf)


def _rank(row: Row) -> tuple[int, float]:
    if row.dev_wer is not None:
        return 0, row.dev_wer
    return 1, row.score.wer if row.score else math.inf


def _spread(values: list[float]) -> Spread | None:
    return Spread(fmean(values), stdev(values)) if len(values) > 1 else None


def _pooled(runs: Sequence[FinishedRun]) -> list[Row]:
    rows: list[Row] = []
    for run in runs:
        if row := next((row for row in rows if _is_another_fold(run, row)), None):
            row.runs.append(run)
        else:
            rows.append(Row([run]))
    return rows


def _is_another_fold(run: FinishedRun, row: Row) -> bool:
    parts = [other.part for other in (*row.runs, run)]
    distinct = None not in parts and len(set(parts)) == len(parts)
    return distinct and run.config == row.runs[0].config


def _label(rows: list[Row]) -> None:
    shared = set.intersection(*(set(row.settings.items()) for row in rows))
    for row in rows:
        own = [
            f"{key}={value}" for key, value in row.settings.items() if (key, value) not in shared
        ]
        model = row.settings.get("model")
        row.label = " ".join(own) or (f"model={model}" if model else row.runs[0].name)
    uses = Counter(row.label for row in rows)
    for row in rows:
        if uses[row.label] > 1:
            row.label += f" ({row.runs[0].folder})"
