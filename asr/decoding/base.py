"""What a decoder is."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy import ndarray

from asr.decoding.hypothesis import Follower, Hypothesis, Labels
from asr.decoding.search_graph import Arcs
from asr.hmm.compiled import BOUNDARY, NONE, Compiled
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.scoring import Acoustic, Scored
from asr.support.parts import Array, Part


class Clip(Protocol):
    """One utterance's (frames, dims) features, and its (frames, units) scores."""

    frames: Array
    samples: ndarray  # empty if the frames came from a cache
    is_whole: bool  # whether it is all of a recording
    known: ndarray | None  # the scores, unless nothing has asked for them yet

    @property
    def scores(self) -> ndarray: ...


class Decoder(Part):
    takes_sentences = False  # or else it chooses one word or phrase
    keeps_lattices = False  # when it is asked to
    default_threshold = 0.5  # a command that is probably wrong is better dropped

    def grammar(self, hmms: HmmSet) -> Any:
        """The `Language` of all that it can give, if a search can find that among other sound."""

    def follower(self, hmms: HmmSet) -> Follower | None:
        """A search that gives the words so far."""
        return None

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        """As a call, without scoring anything twice."""
        return self(clip.frames, hmms, acoustic if clip.known is None else Scored(clip.known))

    def networks(self) -> list[Any]:
        """Those of its parts that belong on the model's device. All else stays on the CPU."""
        return []

    def prepare(self, hmms: HmmSet) -> None:
        """Build now what the first utterance would, so that threads can share it."""

    def expected(self, words: Sequence[str], hmms: HmmSet) -> Sequence[str]:
        """What it should give when these words are said."""
        return words

    def vocabulary(self, hmms: HmmSet) -> Sequence[str] | None:
        """The words that it can give, or None if there is no such list."""
        return hmms.words if hmms.blank is None else None

    def __call__(self, frames: Array, hmms: HmmSet, acoustic: Acoustic) -> list[Hypothesis]:
        """Decode one utterance's (frames, dims). The best comes first; none if it is too short."""
        raise NotImplementedError


def labels_of(hmms: HmmSet) -> Labels:
    return Labels(hmms.words, hmms.labels, hmms.hmm_index[SILENCE], hmms.blank)


def as_arrays(
    graph: Compiled, hmms: HmmSet, lm_scale: float = 1.0, word_penalty: float = 0.0
) -> tuple[ndarray, Arcs]:
    """One graph as `laid_out` takes it, with its transitions' weights and an end of its own."""
    weight = hmms.weighted(graph).weight + np.float32(lm_scale - 1) * graph.weight
    weight -= np.float32(word_penalty) * (graph.word != NONE)
    units = np.append(graph.units, NONE)
    units[BOUNDARY] = NONE
    target = np.where(graph.target != BOUNDARY, graph.target, len(units) - 1)
    return units, Arcs(graph.source, target, weight, graph.word, graph.hmm)
