"""The sentences that a decoder may give, and their compiled graphs."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray

from asr.decoding import kept_graphs
from asr.decoding.base import as_arrays, labels_of
from asr.decoding.hypothesis import with_free_text
from asr.decoding.spotting import SpottingGraph
from asr.decoding.whisper.vocabulary import Vocabulary
from asr.decoding.whisper.writing import Writing
from asr.hmm.compiled import Compiled
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.support.parts import Part
from asr.text.grammar.word_graph import WordArc, WordGraph
from asr.text.tokens import FREE_TEXT

_SPOTTING_SCALE = 0.1  # whether a sentence was said should hardly depend on how many there are


class Language(Part):
    """A `WordGraph` in a form that can be saved."""

    def __init__(self, arcs: Sequence[Sequence[Any]], finals: Sequence[tuple[int, float]]) -> None:
        self.arcs, self.finals = arcs, finals
        self._compiled: WeakKeyDictionary[HmmSet, Compiled] = WeakKeyDictionary()
        self._spotting: WeakKeyDictionary[HmmSet, SpottingGraph] = WeakKeyDictionary()
        self._writings: dict[tuple[Vocabulary, str | None], Writing] = {}

    @classmethod
    def of(cls, words: WordGraph) -> Self:
        return cls(words.arcs, list(words.finals.items()))

    @cached_property
    def words(self) -> WordGraph:
        """In it, the word for free text stands for one word, and may be repeated."""
        arcs, last = [], max((max(arc[:2]) for arc in self.arcs), default=0)
        loops: dict[int, int] = {}  # by the node that they lead on to
        for arc in (WordArc(*own) for own in self.arcs):
            if arc.word == FREE_TEXT:
                arc = arc._replace(target=loops.setdefault(arc.target, last + 1 + len(loops)))
            arcs.append(arc)
        for target, loop in loops.items():
            arcs += [WordArc(loop, loop, FREE_TEXT), WordArc(loop, target, None)]
        return WordGraph(arcs, dict(self.finals))

    @cached_property
    def has_free_text(self) -> bool:
        return any(word == FREE_TEXT for _, _, word, *_ in self.arcs)

    def spelled_by(self, hmms: HmmSet) -> HmmSet:
        """Those that its compiled graphs refer to."""
        return hmms.with_filler if self.has_free_text else hmms

    def completed(self, hmms: HmmSet) -> Callable[[ndarray], ndarray]:
        """What gives (frames, units) scores those of any unit that only these graphs have."""
        return with_free_text if self.spelled_by(hmms).num_units > hmms.num_units else np.asarray

    @cached_property
    def is_one_phrase(self) -> bool:
        return self.words.only_sentence() is not None

    def compiled(self, hmms: HmmSet) -> Compiled:
        if hmms not in self._compiled:
            self._compiled[hmms] = kept_graphs.compiled(self.words, self.spelled_by(hmms))
        return self._compiled[hmms]

    def writing(self, vocabulary: Vocabulary, code: str | None) -> Writing:
        if (vocabulary, code) not in self._writings:
            self._writings[vocabulary, code] = Writing(self.words, vocabulary, code)
        return self._writings[vocabulary, code]

    def spotting(self, hmms: HmmSet, hop: float) -> SpottingGraph:
        if hmms not in self._spotting:
            own, silence = self.spelled_by(hmms), hmms.units_of(SILENCE)
            units, arcs = as_arrays(self.compiled(hmms), own, _SPOTTING_SCALE)
            parts = self.words, labels_of(own), silence, hop, self.completed(hmms)
            self._spotting[hmms] = SpottingGraph(units, arcs, *parts)
        return self._spotting[hmms]
