"""What a decoder is."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor, nn

from asr.decoding.hypothesis import Follower, Hypothesis, Labels, Span, spans_along
from asr.decoding.search_graph import Arcs
from asr.hmm.graph import BOUNDARY, NONE, LabelledGraph
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import AcousticModel, Scored
from asr.support.stored import Stored


class Clip(Protocol):
    """One utterance's (frames, dims) features, and its (frames, units) scores."""

    frames: Tensor
    samples: ndarray  # empty if the frames came from a cache
    is_whole: bool  # whether it is all of a recording
    known: ndarray | None  # the scores, unless nothing has asked for them yet

    @property
    def scores(self) -> ndarray: ...


class Decoder(Stored):
    takes_sentences = False  # or else it chooses one word or phrase
    keeps_lattices = False  # when it is asked to
    default_threshold = 0.5  # a command that is probably wrong is better dropped

    def grammar(self, hmms: HmmSet) -> Any:
        """The `Language` of all that it can give, if a search can find that among other sound."""

    def follower(self, hmms: HmmSet) -> Follower | None:
        """A search that gives the words so far."""
        return None

    def search_clip(self, clip: Clip, hmms: Any, acoustic: Any) -> list[Hypothesis]:
        """As `forward`, without scoring anything twice."""
        is_scored = clip.known is not None
        return self(
            clip.frames, hmms, Scored(torch.from_numpy(clip.scores)) if is_scored else acoustic
        )

    def networks(self) -> list[nn.Module]:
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

    def forward(self, frames: Tensor, hmms: HmmSet, acoustic: AcousticModel) -> list[Hypothesis]:
        """Decode one utterance's (frames, dims). The best comes first; none if it is too short."""
        raise NotImplementedError


def labels_of(hmms: HmmSet) -> Labels:
    return Labels(hmms.words, hmms.labels, hmms.hmm_index[SILENCE], hmms.blank)


def as_arrays(
    graph: LabelledGraph, hmms: HmmSet, lm_scale: float = 1.0, word_penalty: float = 0.0
) -> tuple[ndarray, Arcs]:
    """One graph as `laid_out` takes it, with its transitions' weights and an end of its own."""
    weight = hmms.weighted(graph.to(hmms.log_transitions.device)).weight.cpu()
    weight = weight + (lm_scale - 1) * graph.weight - word_penalty * (graph.word != NONE)
    units = np.append(graph.units[0].numpy(), NONE)
    units[BOUNDARY] = NONE
    target = graph.target.where(graph.target != BOUNDARY, len(units) - 1)
    columns = graph.source, target, weight, graph.word, graph.hmm
    return units, Arcs(*(column[0].numpy() for column in columns))


def words_along(arcs: Tensor, graph: LabelledGraph, row: int, hmms: HmmSet) -> list[Span]:
    """The words, with their HMMs as parts, given each frame's arc in one graph of a batch."""
    along = graph.hmm[row, arcs], graph.word[row, arcs], graph.units[row, graph.target[row, arcs]]
    entered, words, units = (values.cpu().numpy() for values in along)
    return spans_along(entered, words, units, labels_of(hmms))
