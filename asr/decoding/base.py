"""What a decoder is, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from torch import Tensor

from asr.hmm.graph import NONE, LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import AcousticModel
from asr.support.stored import Stored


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


@dataclass
class Hypothesis:
    words: list[Span]
    score: float
    misfit: float = 0.0  # of its frames, averaged over each HMM and then over the HMMs
    rejected: bool = False  # then it has no words, and the guesses follow it


class Decoder(Stored):
    def prepare(self, hmms: HmmSet) -> None:
        """Build now what the first utterance would, so that threads can share it."""

    def expected(self, words: Sequence[str], hmms: HmmSet) -> Sequence[str]:
        """What it should give when these words are said."""
        return words

    def vocabulary(self, hmms: HmmSet) -> Sequence[str] | None:
        """The words that it can give, or None if there is no such list."""
        return hmms.words if hmms.blank is None else None

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        """Decode one utterance's (frames, dims). The best comes first; none if it is too short."""
        raise NotImplementedError


def words_along(arcs: Tensor, graph: LabelledGraph, row: int, hmms: HmmSet) -> list[Span]:
    """The words, with their HMMs as parts, given each frame's arc in one graph of a batch."""
    entered, labels = graph.hmm[row, arcs].tolist(), graph.word[row, arcs].tolist()
    starts = [frame for frame, hmm in enumerate(entered) if hmm != NONE]
    units = graph.units[row, graph.target[row, arcs]]
    words: list[Span] = []
    for start, end in zip(starts, [*starts[1:], len(arcs)], strict=False):
        if labels[start] != NONE:
            words.append(Span(hmms.words[labels[start]], start, end))
        if (name := hmms.labels[entered[start]]) != SILENCE:
            if hmms.blank is not None:  # a letter does not last through the blanks after it
                end = start + 1 + int((units[start:end] != hmms.blank).nonzero()[-1])
            words[-1].parts.append(Span(name, start, end))
            words[-1].end = end
    return words
