"""Whether confidences are the probabilities that they claim to be, and what a threshold costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from asr.scoring.error_rates import Result, right_words
from asr.scoring.plots import Chart, unit_chart

_BINS = 10


@dataclass(frozen=True)
class Confidences:
    """
    Attributes:
        words: each recognised word's confidence, and whether it is right.
        results: likewise for each recording.
        threshold: the confidence below which a result is rejected.
        impostors: the confidences of sounds that should be.
    """

    words: list[tuple[float, bool]]
    results: list[tuple[float, bool]]
    threshold: float
    impostors: Sequence[float] = ()

    @staticmethod
    def of(
        results: Sequence[Result],
        confidences: Sequence[Sequence[float]],
        threshold: float,
        impostors: Sequence[float] = (),
    ) -> "Confidences":
        """`confidences` has those of each result's words."""
        words, whole = list[tuple[float, bool]](), []
        for result, own in zip(results, confidences, strict=True):
            marks = right_words(result.reference.split(), result.hypothesis.split())
            words += zip(own, marks, strict=False)
            whole.append((fmean(own or [0.0]), not result.errors))
        return Confidences(words, whole, threshold, impostors)

    def bins(self) -> list[tuple[float, float, int]]:
        """For each tenth of the range with any words: their confidence, accuracy and number."""
        groups: dict[int, list[tuple[float, bool]]] = {}
        for word in sorted(self.words):
            groups.setdefault(min(int(word[0] * _BINS), _BINS - 1), []).append(word)
        return [
            (fmean(c for c, _ in own), fmean(right for _, right in own), len(own))
            for own in groups.values()
        ]

    def metrics(self) -> dict[str, float]:
        """The expected calibration error, and how many results the threshold rejects."""
        gaps = sum(abs(claimed - true) * count for claimed, true, count in self.bins())
        rejected = [right for confidence, right in self.results if confidence < self.threshold]
        error = gaps / max(len(self.words), 1)
        return {
            "calibration_error": error,
            "rejected": len(rejected),
            "right_rejected": sum(rejected),
        }

    def charts(self) -> list[Chart]:
        groups = {
            "right results": [confidence for confidence, right in self.results if right],
            "results with errors": [confidence for confidence, right in self.results if not right],
            "other speech and noise": list(self.impostors),
        }
        steps = [step / 50 for step in range(51)]
        shares = {
            name: [(step, fmean(value < step for value in own)) for step in steps]
            for name, own in groups.items()
            if own
        }
        ideal = [(0.0, 0.0), (1.0, 1.0)]
        reliability = {"measured": [row[:2] for row in self.bins()], "ideal": ideal}
        return [
            unit_chart("Share of words that are right", "confidence", reliability),
            unit_chart("Share rejected", "threshold", shares),
        ]
