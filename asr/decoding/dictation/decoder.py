"""The decoder for n-gram models, of any order and vocabulary."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from asr.decoding.base import labels_of
from asr.decoding.continuous import SentenceDecoder
from asr.decoding.dictation.active_scores import ALL_SCORED, unscored
from asr.decoding.dictation.lexicon_network import Layout, LexiconNetwork
from asr.decoding.dictation.rescoring import rescored
from asr.decoding.dictation.search_lm import NO_WORDS, SearchLm
from asr.decoding.dictation.tree_search import Limits, TreeSearch
from asr.decoding.dictation.word_list import WordList, apart, pronunciations
from asr.decoding.graph_search import WIDENINGS, Results, Scores
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.lattice import Sentence
from asr.decoding.spelling import spell_out
from asr.errors import AsrError
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import HmmSet
from asr.models.scoring import Acoustic, PackedMixtures
from asr.support.parts import Array
from asr.text.lm.ngrams import MARKERS, UNKNOWN, NGrams

_layouts: WeakKeyDictionary[SearchLm, tuple[HmmSet, bool, Layout]] = WeakKeyDictionary()


def search_lm(model: NGrams, hmms: HmmSet) -> tuple[HmmSet, SearchLm, list[str]]:
    """The HMMs with the model's words, the model for them, and the words that they cannot say."""
    words = [w for own in model.words if own not in MARKERS for w in model.classes.get(own, [own])]
    hmms = hmms.with_words([word for word in words if " " not in word], skip_unknown=True)
    if phrases := {word: [word.split(" ")] for word in words if " " in word}:
        hmms = hmms.replace(lexicon=hmms.lexicon | pronunciations(phrases, hmms))
    if len(left_out := [word for word in words if word not in hmms.lexicon]) == len(words):
        raise AsrError(NO_WORDS)
    if isinstance(hmms, CtcTopology):
        hmms = hmms.replace(lexicon=hmms.lexicon | {UNKNOWN: [[UNKNOWN]]})
    return hmms, SearchLm.of(model, hmms), left_out


class _Prepared(NamedTuple):
    network: LexiconNetwork
    results: Results


class Dictation(SentenceDecoder):
    """
    Args:
        word_beam: the share of `beam` that a word's end may lie below the best one's.
        tree: whether words share their beginnings. A linear lexicon is far larger and slower.
        look_ahead: whether the language model weighs words before they end.
        listed: a user's words.
        rescoring: a larger model, which chooses among the sentences of the lattice.
    """

    default_threshold = 0.3  # dictation is better kept unless nearly all of it is wrong

    def __init__(
        self,
        lm: SearchLm,
        beam: float = 250.0,
        max_active: int = 5000,
        lm_scale: float = 10.0,
        word_penalty: float = 0.0,
        n_best: int = 1,
        usual_misfit: float = 0.1,
        rejection: float | None = None,
        word_beam: float = 0.5,
        tree: bool = True,
        look_ahead: bool = True,
        lattice: bool = False,
        listed: WordList | None = None,
        rescoring: SearchLm | None = None,
    ) -> None:
        weights = lm_scale, word_penalty
        super().__init__(beam, max_active, *weights, n_best, usual_misfit, rejection, lattice)
        if min(word_beam, lm_scale) <= 0:
            raise AsrError(f"word_beam {word_beam} and lm_scale {lm_scale} must be above 0.")
        self.lm, self.word_beam, self.tree, self.look_ahead = lm, word_beam, tree, look_ahead
        self.listed, self.rescoring = listed, rescoring
        self._prepared: WeakKeyDictionary[HmmSet, _Prepared] = WeakKeyDictionary()

    def prepare(self, hmms: HmmSet) -> None:
        if hmms in self._prepared:
            return
        lm, listed, labels = self.lm, self.listed, labels_of(hmms)
        if _layouts.get(lm, ())[:2] != (hmms, self.tree):  # tuning and every list reuse it
            layout = Layout(lm.phones, lm.unigrams, hmms, self.tree)
            _layouts[lm] = hmms, self.tree, layout
        layout, weights = _layouts[lm][2], (self.lm_scale, self.word_penalty, self.look_ahead)
        if listed:
            entries, words = listed.beside(lm, hmms)
            network = layout.beside(Layout(listed.phones, entries, hmms), weights)
            labels = labels._replace(words=words)
        else:
            network = layout.weighted(weights)
        results = self._results(labels)
        if self.rescoring:
            numbers = {word: number for number, word in enumerate(labels.words[: len(hmms.words)])}
            own = listed.own if listed else ()
            rescore = partial(rescored, lm=self.rescoring, numbers=numbers, favoured=own)
            results = replace(results, rescore=rescore)
        self._prepared[hmms] = _Prepared(network, results)

    def vocabulary(self, hmms: HmmSet) -> Sequence[str] | None:
        if not (known := super().vocabulary(hmms)):
            return known
        listed = self.listed.texts if self.listed else []
        return [hmms.words[word] for word in self.lm.histories.words] + listed

    def follower(self, hmms: HmmSet) -> "_Following":
        return _Following(self._start(hmms), self._prepared[hmms].results.labels.words)

    def _start(self, hmms: HmmSet, widening: int = 1, rivals: bool = False) -> TreeSearch:
        self.prepare(hmms)
        beam, most = float(widening * self.beam), min(widening * self.max_active, 2**31)
        word_beam = self.word_beam * beam if self.word_beam < 1 else math.inf
        limits = Limits(beam, word_beam, most, float(self.lm_scale), rivals)
        return TreeSearch(self._prepared[hmms].network, self.lm.histories, self.lm.start, limits)

    def _found(
        self, chunks: list[np.ndarray], hmms: HmmSet, mixtures: PackedMixtures = ALL_SCORED
    ) -> list[Hypothesis]:
        self.prepare(hmms)
        results = self._prepared[hmms].results
        for widening in WIDENINGS:
            search = self._start(hmms, widening, results.need_lattice)
            for chunk in chunks:
                search.advance(chunk, mixtures)
            if found := results.of(search.ending(), search.limits.beam):
                break
        return found

    def sentences(self, scores: Scores, hmms: HmmSet) -> list[Sentence]:
        """In the language model's words, of which `<unk>` is one."""
        found = self._found(list(scores()), hmms)
        return [Sentence(each.score, [word.label for word in each.words]) for each in found]

    def search(
        self, scores: Scores, hmms: HmmSet, mixtures: PackedMixtures = ALL_SCORED
    ) -> list[Hypothesis]:
        chunks, distinct = list(scores()), dict[tuple[str, ...], Hypothesis]()
        for each in self._found(chunks, hmms, mixtures):
            for word in each.words:
                if word.label == UNKNOWN and isinstance(hmms, CtcTopology):
                    spell_out(word, chunks[0] if len(chunks) == 1 else np.concatenate(chunks), hmms)
            each.words = apart(self.listed.respelt(each.words) if self.listed else each.words)
            distinct.setdefault(tuple(word.label for word in each.words), each)
        return [*distinct.values()]

    def __call__(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        if (mixtures := acoustic.packed(frames)) is None:
            return super().__call__(frames, hmms, acoustic)
        return self.search([unscored(mixtures)].copy, hmms, mixtures)


class _Following:
    def __init__(self, search: TreeSearch, words: Sequence[str]) -> None:
        self._search, self._words = search, words

    def advance(self, scores: np.ndarray) -> None:
        self._search.advance(scores)

    def so_far(self) -> list[str]:
        return [self._words[word] for word in self._search.so_far()]
