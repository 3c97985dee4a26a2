"""The decoder for n-gram models, of any order and vocabulary."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from torch import Tensor

from asr.decoding.continuous import Sentence, SentenceDecoder
from asr.decoding.dictation.active_scores import ALL_SCORED, PackedMixtures, unscored
from asr.decoding.dictation.lexicon_network import Layout, LexiconNetwork
from asr.decoding.dictation.search_lm import SearchLm
from asr.decoding.dictation.tree_search import Limits, TreeSearch
from asr.decoding.graph_search import WIDENINGS, Scores
from asr.decoding.hypothesis import Hypothesis
from asr.decoding.spelling import spell_out
from asr.errors import AsrError
from asr.hmm.ctc import CtcTopology
from asr.hmm.hmm_set import HmmSet
from asr.models.base import AcousticModel
from asr.text.lm.ngrams import MARKERS, UNKNOWN, NGrams

_layouts: WeakKeyDictionary[SearchLm, tuple[HmmSet, bool, Layout]] = WeakKeyDictionary()


def search_lm(model: NGrams, hmms: HmmSet) -> tuple[HmmSet, SearchLm, list[str]]:
    """The HMMs with the model's words, the model for them, and the words that they cannot say."""
    words = [word for word in model.words if word not in MARKERS]
    hmms = hmms.with_words(words, skip_unknown=True)
    if isinstance(hmms, CtcTopology):
        hmms = hmms.replace(lexicon=hmms.lexicon | {UNKNOWN: [[UNKNOWN]]})
    return hmms, SearchLm.of(model, hmms), [word for word in words if word not in hmms.lexicon]


class Dictation(SentenceDecoder):
    """
    Args:
        word_beam: the share of `beam` that a word's end may lie below the best one's.
        tree: whether words share their beginnings. A linear lexicon is far larger and slower.
        look_ahead: whether the language model weighs words before they end.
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
    ) -> None:
        super().__init__(beam, max_active, lm_scale, word_penalty, n_best, usual_misfit, rejection)
        if min(word_beam, lm_scale) <= 0:
            raise AsrError(f"word_beam {word_beam} and lm_scale {lm_scale} must be above 0.")
        self.lm, self.word_beam, self.tree, self.look_ahead = lm, word_beam, tree, look_ahead
        self._networks: WeakKeyDictionary[HmmSet, LexiconNetwork] = WeakKeyDictionary()

    def prepare(self, hmms: HmmSet) -> None:
        if hmms not in self._networks:
            if _layouts.get(self.lm, ())[:2] != (hmms, self.tree):  # tuning reuses it
                _layouts[self.lm] = hmms, self.tree, Layout(self.lm, hmms, self.tree)
            weights = self.lm_scale, self.word_penalty, self.look_ahead
            self._networks[hmms] = _layouts[self.lm][2].weighted(*weights)

    def vocabulary(self, hmms: HmmSet) -> Sequence[str] | None:
        return super().vocabulary(hmms) and [hmms.words[word] for word in self.lm.histories.words]

    def follower(self, hmms: HmmSet) -> "_Following":
        return _Following(self.start(hmms), hmms.words)

    def start(self, hmms: HmmSet, widening: int = 1) -> TreeSearch:
        self.prepare(hmms)
        beam, most = float(widening * self.beam), min(widening * self.max_active, 2**31)
        word_beam = self.word_beam * beam if self.word_beam < 1 else math.inf
        limits = Limits(beam, word_beam, most, self.n_best, float(self.lm_scale))
        return TreeSearch(self._networks[hmms], self.lm.histories, self.lm.start, limits)

    def sentences(
        self, scores: Scores, hmms: HmmSet, mixtures: PackedMixtures = ALL_SCORED
    ) -> list[Sentence]:
        for widening in WIDENINGS:
            search = self.start(hmms, widening)
            for chunk in scores():
                search.advance(chunk, mixtures)
            if found := search.finished():
                break
        return [Sentence(score, [hmms.words[word] for word in words]) for score, words in found]

    def search(self, scores: Scores, hmms: HmmSet) -> list[Hypothesis]:
        chunks = list(scores())
        found = self.timed(self.sentences(chunks.copy, hmms), chunks, hmms)
        if isinstance(hmms, CtcTopology):
            for word in (word for each in found for word in each.words if word.label == UNKNOWN):
                spell_out(word, np.concatenate(chunks), hmms)
        return found

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        if (pending := unscored(acoustic, frames)) is None:
            return super().forward(frames, hmms, acoustic)
        chunks = [pending[0]]
        return self.timed(self.sentences(chunks.copy, hmms, pending[1]), chunks, hmms)


class _Following:
    def __init__(self, search: TreeSearch, words: Sequence[str]) -> None:
        self._search, self._words = search, words

    def advance(self, scores: np.ndarray) -> None:
        self._search.advance(scores)

    def so_far(self) -> list[str]:
        return [self._words[word] for word in self._search.so_far()]
