"""Decoders for sentences, under any graph of words, and forced alignment."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray

from asr.decoding.base import Clip, Decoder, as_arrays, labels_of
from asr.decoding.graph_search import WIDENINGS, GraphSearch, Results, Scores
from asr.decoding.hypothesis import Hypothesis, Labels
from asr.decoding.language import Language
from asr.decoding.lattice import Sentence
from asr.decoding.level_building import build_levels
from asr.decoding.search_graph import SearchGraph, laid_out
from asr.errors import AsrError
from asr.hmm.hmm_set import HmmSet
from asr.models.scoring import Acoustic, score_chunks
from asr.support.parts import Array
from asr.text.grammar.word_graph import WordGraph

_ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE = 600.0, 3000


class SentenceDecoder(Decoder):
    """
    Args:
        beam: nats below the best token at which others are dropped. Wider is slower, and makes
            fewer search errors.
        max_active: about the most states kept in a frame.
        lm_scale: the weight of the language's log probabilities.
        word_penalty: nats paid for each word.
        usual_misfit: a sentence's misfit when its words are right, measured on dev data.
        rejection: a margin of the misfit, which a recogniser takes over as its threshold.
        lattice: whether the best hypothesis comes with one.
    """

    takes_sentences = keeps_lattices = True

    def __init__(
        self,
        beam: float = 250.0,
        max_active: int = 5000,
        lm_scale: float = 10.0,
        word_penalty: float = 0.0,
        n_best: int = 1,
        usual_misfit: float = 0.1,
        rejection: float | None = None,
        lattice: bool = False,
    ) -> None:
        if min(beam, max_active, n_best) <= 0:
            raise AsrError(
                f"beam {beam}, max_active {max_active} and n_best {n_best} must be above 0."
            )
        self.beam, self.max_active = beam, max_active
        self.lm_scale, self.word_penalty, self.n_best = lm_scale, word_penalty, n_best
        self.usual_misfit, self.rejection, self.lattice = usual_misfit, rejection, lattice

    @property
    def settings(self) -> dict[str, Any]:
        """Those that every kind of sentence decoder has."""
        return {name: getattr(self, name) for name in signature(SentenceDecoder).parameters}

    def __call__(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        return self.search(partial(score_chunks, acoustic, frames), hmms)

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        raise NotImplementedError

    def sentences(self, scores: Scores, hmms: HmmSet) -> list[Sentence]:
        """The same without times, which may be quicker."""
        return [Sentence(h.score, [w.label for w in h.words]) for h in self.search(scores, hmms)]

    def _results(self, labels: Labels) -> Results:
        weights = self.lm_scale, self.word_penalty
        return Results(labels, self.n_best, self.usual_misfit, *weights, self.lattice)


class OnePass(SentenceDecoder):
    """A beam search through a graph of words, compiled whole."""

    def __init__(
        self,
        language: Language,
        beam: float = 250.0,
        max_active: int = 5000,
        lm_scale: float = 10.0,
        word_penalty: float = 0.0,
        n_best: int = 1,
        usual_misfit: float = 0.1,
        rejection: float | None = None,
        lattice: bool = False,
    ) -> None:
        weights = lm_scale, word_penalty
        super().__init__(beam, max_active, *weights, n_best, usual_misfit, rejection, lattice)
        self.language = language
        self._searched: WeakKeyDictionary[HmmSet, SearchGraph] = WeakKeyDictionary()

    def prepare(self, hmms: HmmSet) -> None:
        if hmms not in self._searched:
            graph = self.language.compiled(hmms)
            arrays = as_arrays(
                graph, self.language.spelled_by(hmms), self.lm_scale, self.word_penalty
            )
            self._searched[hmms] = laid_out(*arrays)

    def vocabulary(self, hmms: HmmSet) -> Sequence[str]:
        return [word for _, _, word, *_ in self.language.arcs if word]

    def searched(self, hmms: HmmSet) -> SearchGraph:
        self.prepare(hmms)
        return self._searched[hmms]

    def grammar(self, hmms: HmmSet) -> Language:
        return self.language

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        return self.search([clip.scores].copy, hmms)

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        labels, completed = labels_of(self.language.spelled_by(hmms)), self.language.completed(hmms)
        search = GraphSearch(self.searched(hmms), self._results(labels), self.beam, self.max_active)
        return search(lambda: map(completed, scores()))

    def among(
        self, sentences: Sequence[Sequence[str]], scores: ndarray, hmms: HmmSet
    ) -> list[Hypothesis]:
        """Those of its own sentences that fit the frames, scored as its search would."""
        settings: dict[str, Any] = self.settings | {"n_best": 1, "beam": math.inf}
        # One by one, since the many lengths of one's free text would fill an N-best list.
        aligners = (OnePass(Language.of(WordGraph.any_of([s])), **settings) for s in sentences)
        found = [each for aligner in aligners for each in aligner.search([scores].copy, hmms)]
        for each in found:
            each.score += self.lm_scale * self.language.words.log_probability(
                [w.label for w in each.words]
            )
        return found


class LevelBuilding(OnePass):
    """Its `n_best` sentences each have a different number of words."""

    keeps_lattices = False

    def sentences(self, scores: Scores, hmms: HmmSet) -> list[Sentence]:
        whole = self.language.completed(hmms)(np.concatenate(list(scores())))
        names = self.language.spelled_by(hmms).words
        for factor in WIDENINGS:
            if found := build_levels(self.searched(hmms), whole, factor * self.beam, len(whole)):
                break
        return [Sentence(s, [names[w] for w in words]) for s, words in found[: self.n_best]]

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        """Its levels keep no times, so what they find is aligned."""
        chunks, found = list(scores()), []
        for score, words in self.sentences(chunks.copy, hmms):
            aligner = forced(words, self.usual_misfit, self.lm_scale)
            aligner.beam = max(aligner.beam, self.beam)
            found += [replace(h, score=score) for h in aligner.search(chunks.copy, hmms)]
        return found


def forced(words: Sequence[str], usual_misfit: float = 0.1, lm_scale: float = 1.0) -> OnePass:
    """A decoder that can only give these words, and so finds their times."""
    language = Language.of(WordGraph.sentence(words))
    return OnePass(
        language, _ALIGNMENT_BEAM, _ALIGNMENT_ACTIVE, lm_scale, usual_misfit=usual_misfit
    )
