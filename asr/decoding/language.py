"""The sentences that a decoder may give, and their compiled graphs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self
from weakref import WeakKeyDictionary

from asr.decoding.base import as_arrays, labels_of
from asr.decoding.spotting import SpottingGraph
from asr.hmm.compiler import compile_graph
from asr.hmm.graph import LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.support.stored import Stored
from asr.text.grammar.word_graph import WordArc, WordGraph

_SPOTTING_SCALE = 0.1  # whether a sentence was said should hardly depend on how many there are


class Language(Stored):
    """A `WordGraph` in a form that can be saved."""

    def __init__(self, arcs: Sequence[Sequence[Any]], finals: Sequence[tuple[int, float]]) -> None:
        super().__init__()
        self.arcs, self.finals = arcs, finals
        self._compiled: WeakKeyDictionary[HmmSet, LabelledGraph] = WeakKeyDictionary()
        self._spotting: WeakKeyDictionary[HmmSet, SpottingGraph] = WeakKeyDictionary()

    @classmethod
    def of(cls, words: WordGraph) -> Self:
        return cls(words.arcs, list(words.finals.items()))

    @cached_property
    def words(self) -> WordGraph:
        return WordGraph([WordArc(*arc) for arc in self.arcs], dict(self.finals))

    @cached_property
    def is_one_phrase(self) -> bool:
        return self.words.only_sentence() is not None

    def compiled(self, hmms: HmmSet) -> LabelledGraph:
        if hmms not in self._compiled:
            self._compiled[hmms] = compile_graph(self.words, hmms)
        return self._compiled[hmms]

    def spotting(self, hmms: HmmSet, hop: float) -> SpottingGraph:
        if hmms not in self._spotting:
            arrays = as_arrays(self.compiled(hmms), hmms, _SPOTTING_SCALE)
            labels, silence = labels_of(hmms), hmms.units_of(SILENCE)
            self._spotting[hmms] = SpottingGraph(*arrays, self.words, labels, silence, hop)
        return self._spotting[hmms]
