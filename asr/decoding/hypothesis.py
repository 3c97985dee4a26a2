"""What a search finds: words and their parts over frames, and how well the frames suit them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy import ndarray

from asr.decoding.lattice import Lattice
from asr.hmm.compiled import NONE
from asr.text.tokens import FREE_TEXT

_PROBES = 48
_WORST_MISFIT = 2.0
_FREE_TEXT_MISFIT = 0.35  # above that of most right words, and just below the filler's


class Fit(NamedTuple):
    """How well frames suit the states that a path gives them. Each is (frames,), or their mean."""

    score: Any = 0.0
    misfit: Any = 0.0  # 0 if the state scores best of all, and 1 if it scores the median
    spread: Any = 0.0  # how far the best lies above the median

    def over(self, span: "Span") -> "Fit":
        return Fit(*(float(values[span.start : span.end].mean()) for values in self))


@dataclass
class Span:
    """A word or phone over the frames `start` to `end`, the last excluded."""

    label: str
    start: int
    end: int
    confidence: float = 1.0
    parts: list["Span"] = field(default_factory=list)
    fit: Fit = field(default_factory=Fit, compare=False)
    is_free: bool = False  # a word of free text

    def split(self) -> list["Span"]:
        """One for each word of its label, which share its time by their lengths."""
        labels = self.label.split()
        shares = np.cumsum([0, *map(len, labels)]) / max(len("".join(labels)), 1)
        edges = (self.start + shares * (self.end - self.start)).round().astype(int).tolist()
        pairs = zip(labels, pairwise(edges), strict=True)
        return [replace(self, label=label, start=start, end=end) for label, (start, end) in pairs]

    def is_like(self, other: "Span") -> bool:
        return self.label == other.label and self.start <= other.end and other.start <= self.end


@dataclass
class Hypothesis:
    words: list[Span]
    score: float
    misfit: float = 0.0  # of its frames, averaged over each HMM and then over the HMMs
    lattice: Lattice | None = field(default=None, compare=False)  # with the best, if asked for


class Labels(NamedTuple):
    """What the numbers on a graph's arcs stand for."""

    words: Sequence[str]
    hmms: Sequence[str]
    silence: int  # an HMM
    blank: int | None  # CTC's unit


class Follower(Protocol):
    """A search that can be asked for its words at any time."""

    def advance(self, scores: ndarray) -> None: ...

    def so_far(self) -> list[str]: ...


def share_out(ranked: Sequence[Hypothesis], odds: Sequence[float], scale: float = 1.0) -> None:
    """Set each word's confidence to the chance of its sentence's kind, times its share of them all.

    Args:
        odds: each one's log odds against sound that is none of the sentences.
        scale: of their scores, in nats.
    """
    scores = np.array([each.score for each in ranked]) / scale
    shares = np.exp(scores - np.logaddexp.reduce(scores)) if ranked else scores
    for each, own in zip(ranked, odds, strict=True):
        for word in each.words:
            has_it = [any(map(word.is_like, other.words)) for other in ranked]
            word.confidence = min(1.0, float(np.exp(-np.logaddexp(0, -own)) * (shares @ has_it)))


def probes(units: int) -> slice:
    """Enough of the units to tell their median score."""
    return slice(None, None, units // _PROBES if units > 8 * _PROBES else 1)


def spread(scores: ndarray) -> ndarray:
    """How far each of (frames, units) has its best score above its median one."""
    ranked = np.sort(scores[:, probes(scores.shape[1])])
    return (scores.max(1) - ranked[:, (ranked.shape[1] - 1) // 2]).clip(1e-3)


def misfits(lags: ndarray, spreads: ndarray) -> ndarray:
    """Of scores that lie so far below the best. Where most units score alike, the ratio is wild."""
    return np.minimum(lags / spreads, _WORST_MISFIT)


def with_free_text(scores: ndarray) -> ndarray:
    """(frames, units) with one more unit, which suits every frame fairly well."""
    return np.c_[scores, scores.max(1) - _FREE_TEXT_MISFIT * spread(scores)]


def spans_along(hmms: ndarray, words: ndarray, units: ndarray, labels: Labels) -> list[Span]:
    """The words, with their HMMs as parts.

    Args:
        hmms: (frames,) the one that a path enters at each frame, or NONE. Likewise `words`.
        units: (frames,) that it emits.
    """
    starts, found = np.flatnonzero(hmms != NONE).tolist(), list[Span]()
    for start, end in zip(starts, [*starts[1:], len(hmms)], strict=False):
        if words[start] != NONE:
            label = labels.words[words[start]]
            if not (found and found[-1].label == label == FREE_TEXT):
                found.append(Span(label, start, end, is_free=label == FREE_TEXT))
        if hmms[start] != labels.silence:
            if labels.blank is not None:  # a letter does not last through the blanks after it
                end = start + 1 + int(np.flatnonzero(units[start:end] != labels.blank)[-1])
            found[-1].parts.append(Span(labels.hmms[hmms[start]], start, end))
            found[-1].end = end
    return found
