"""The HMMs of a recogniser, and how words are spelled with them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Literal

import torch
from numpy import ndarray
from torch import Tensor

from asr.errors import AsrError
from asr.hmm.estimable import Estimable, reestimated
from asr.hmm.graph import NONE, LabelledGraph
from asr.hmm.speller import Speller, listing

Ending = Literal["last", "any"]

SILENCE = "<sil>"
_TRANSITION_FLOOR = 1e-3


class HmmSet(Estimable):
    """
    Args:
        lexicon: each word's pronunciations, as sequences of HMM names.
        names: of the HMMs.
        sizes: the number of states of each HMM, which is entered at its first.
        log_transitions: (HMM states, largest size + 1). Column j leads to state j of the same
            HMM and the last column out of it. A transition is an index into the flattened table.
        silence_probability: of a silence before and after each word. 0 forbids it, 1 requires it.
        ending: whether a word ends only by leaving its last state, or freely in any state.
        speller: spells new words, if the HMMs are parts of words.
        tying: (HMM states, HMMs, HMMs) the unit of each state between a left and a right HMM.
            Silence stands for the edge of a word. Without it, each HMM state is a unit.
    """

    log_transitions: Tensor
    tying: Tensor | None

    def __init__(
        self,
        lexicon: Mapping[str, Sequence[Sequence[str]]],
        names: Sequence[str],
        sizes: Sequence[int],
        log_transitions: Tensor,
        silence_probability: float = 0.5,
        ending: Ending = "last",
        speller: Speller | None = None,
        tying: Tensor | None = None,
    ) -> None:
        super().__init__()
        if not 0 <= silence_probability <= 1:
            raise AsrError(f"silence_probability must lie in [0, 1], not {silence_probability}.")
        self.lexicon, self.names, self.sizes = dict(lexicon), list(names), list(sizes)
        self.register_buffer("log_transitions", log_transitions)
        self.silence_probability, self.ending = silence_probability, ending
        self.speller = speller
        self.register_buffer("tying", tying)
        self.words = list(lexicon)
        self.word_index = {word: index for index, word in enumerate(self.words)}
        self.hmm_index = {name: index for index, name in enumerate(self.names)}
        self.first_state = [0, *accumulate(self.sizes)]

    @property
    def num_units(self) -> int:
        return self.first_state[-1] if self.tying is None else int(self.tying.max()) + 1

    def units_of(self, name: str, left: str = SILENCE, right: str = SILENCE) -> Sequence[int]:
        states = self.states_of(name)
        if self.tying is None:
            return states
        return self._tying[
            states.start : states.stop, self.hmm_index[left], self.hmm_index[right]
        ].tolist()

    @cached_property
    def _tying(self) -> ndarray:
        assert self.tying is not None
        return self.tying.cpu().numpy()

    @cached_property
    def hmm_of_unit(self) -> Tensor:
        owners = torch.repeat_interleave(torch.tensor(self.sizes))
        if self.tying is None:
            return owners
        units = self.tying.cpu().long()
        return owners.new_zeros(self.num_units).index_put([units], owners[:, None, None])

    def states_of(self, name: str) -> range:
        hmm = self.hmm_index[name]
        return range(self.first_state[hmm], self.first_state[hmm + 1])

    def with_words(self, words: Sequence[str]) -> "HmmSet":
        """The same HMMs, with a lexicon that also has these words, in any case."""
        new = [word for word in dict.fromkeys(words) if word not in self.lexicon]
        if not new:
            return self
        known = {word.casefold(): variants for word, variants in self.lexicon.items()}
        added = {word: known[word.casefold()] for word in new if word.casefold() in known}
        if unknown := [word for word in new if word not in added]:
            if self.speller is None:
                raise AsrError(
                    f"This whole-word model was not trained on {listing(unknown)}. "
                    "A model with units=phones can take new words."
                )
            for word, variants in self.speller(unknown).items():
                added[word] = [names for names in variants if {*names} <= self.hmm_index.keys()]
                if not added[word]:
                    missing = ", ".join(sorted({*variants[0]} - self.hmm_index.keys()))
                    raise AsrError(f"{word!r} needs the phone {missing}, which the model lacks.")
        return self.replace(lexicon=self.lexicon | added)

    def state_names(self) -> list[str]:
        pairs = zip(self.names, self.sizes, strict=True)
        return [f"{name}[{state + 1}]" for name, size in pairs for state in range(size)]

    @cached_property
    def moves(self) -> list[list[tuple[int, int, int]]]:
        """For each HMM, its allowed (from, to, transition), where `to` is NONE for an exit."""
        columns = self.log_transitions.shape[1]
        allowed = self.log_transitions.isfinite().cpu()
        return [
            [
                (state, NONE if to == columns - 1 else to, (first + state) * columns + to)
                for state, to in allowed[first : first + size].nonzero().tolist()
            ]
            for first, size in zip(self.first_state, self.sizes, strict=False)
        ]

    @property
    def max_jump(self) -> int:
        return max([1, *(to - state for moves in self.moves for state, to, _ in moves)])

    def weighted(self, graph: LabelledGraph) -> LabelledGraph:
        """Add the current transition probabilities to a compiled graph's fixed weights."""
        table = torch.nn.functional.pad(self.log_transitions.flatten(), (0, 1))  # 0 at NONE
        return replace(graph, weight=graph.weight + table[graph.transition])

    def accumulate(self, graph: LabelledGraph, arc_counts: Tensor) -> None:
        """Add (batch, arcs) expected uses to the transitions that the arcs copy."""
        counts = (arc_counts * (graph.transition != NONE)).sum_to_size(graph.transition.shape)
        transitions = graph.transition.clamp(min=0).flatten()
        self.counts.view(-1).index_add_(0, transitions, counts.flatten().double())

    def counts_shape(self) -> tuple[int, ...]:
        return self.log_transitions.shape

    def update(self) -> None:
        self.log_transitions = reestimated(self.log_transitions, self.counts, _TRANSITION_FLOOR)


def left_to_right(sizes: Sequence[int], max_jump: int = 1) -> Tensor:
    """Equal `log_transitions` for staying and for advancing by up to `max_jump` states."""
    table = torch.full((sum(sizes), max(sizes) + 1), -math.inf)
    for first, size in zip(accumulate([0, *sizes]), sizes, strict=False):
        for state in range(size):
            table[first + state, state : min(state + max_jump + 1, size)] = 0
        table[first + size - 1, -1] = 0
    return table.log_softmax(1)
