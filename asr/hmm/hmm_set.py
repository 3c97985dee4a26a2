"""The HMMs of a recogniser, and how words are spelled with them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal, TypeVar

import numpy as np
from numpy import ndarray

from asr.errors import AsrError, listing
from asr.hmm.compiled import NONE
from asr.hmm.speller import Lexicon, Speller, folded
from asr.support.parts import Part
from asr.text.pronunciation.espeak import without_fall
from asr.text.pronunciation.g2p import for_those_possible
from asr.text.tokens import FREE_TEXT

Ending = Literal["last", "any"]
AnyGraph = TypeVar("AnyGraph", bound=Any)  # `Compiled` or `LabelledGraph`

SILENCE = "<sil>"
FIRST, LAST, POSITIONS = 1, 2, 4  # a position in a word is the sum of those that hold


class HmmSet(Part):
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
        tying: (HMM states, HMMs, HMMs, 1 or POSITIONS) the unit of each state between a left and
            a right HMM, at a place in its word. Without it, each HMM state is a unit.
        cross_word: whether context passes between words. Otherwise their edges count as silence.
        pause_probability: of a short pause in place of a silence. It is the silence's middle
            state alone, and context passes through it.
    """

    blank: int | None = None  # the unit of CTC's blank: see `CtcTopology`

    def __init__(
        self,
        lexicon: Mapping[str, Sequence[Sequence[str]]],
        names: Sequence[str],
        sizes: Sequence[int],
        log_transitions: ndarray,
        silence_probability: float = 0.5,
        ending: Ending = "last",
        speller: Speller | None = None,
        tying: ndarray | None = None,
        cross_word: bool = False,
        pause_probability: float = 0.0,
    ) -> None:
        if not 0 <= silence_probability <= 1:
            raise AsrError(f"silence_probability must lie in [0, 1], not {silence_probability}.")
        if not 0 <= pause_probability <= 1 - silence_probability:
            raise AsrError(
                f"pause_probability must lie in [0, {1 - silence_probability:g}], which is what "
                f"silence_probability leaves, not {pause_probability}."
            )
        if cross_word and ending == "any":
            raise AsrError("Cross-word context needs words that end in their last state.")
        self.lexicon, self.names, self.sizes = dict(lexicon), list(names), list(sizes)
        self.log_transitions = np.asarray(log_transitions, np.float32)
        self.silence_probability, self.ending = silence_probability, ending
        self.speller, self.cross_word = speller, cross_word
        self.pause_probability = pause_probability
        self.tying = None if tying is None else np.asarray(tying)
        self.words, self.labels = list(lexicon), self.names  # the HMMs as results name them
        self.word_index = {word: index for index, word in enumerate(self.words)}
        self.hmm_index = {name: index for index, name in enumerate(self.names)}
        self.first_state = [0, *accumulate(self.sizes)]

    @cached_property
    def num_units(self) -> int:
        return self.first_state[-1] if self.tying is None else int(self.tying.max()) + 1

    def units_of(
        self, name: str, left: str = SILENCE, right: str = SILENCE, position: int = 0
    ) -> Sequence[int]:
        states = self.states_of(name)
        if self.tying is None:
            return states
        context = self.hmm_index[left], self.hmm_index[right], position
        return self.units_in_context[states.start : states.stop, *context].tolist()

    @cached_property
    def units_in_context(self) -> ndarray:
        """`tying` at its full size, as a view."""
        states, hmms = self.first_state[-1], len(self.names)
        table = np.arange(states).reshape(-1, 1, 1, 1) if self.tying is None else self.tying
        return np.broadcast_to(table, (states, hmms, hmms, POSITIONS))

    @property
    def pause(self) -> tuple[int, int, int]:
        """The HMM state of a short pause, and its transitions for staying and for leaving."""
        silence = self.hmm_index[SILENCE]
        middle = self.sizes[silence] // 2
        onward = {to: move for state, to, move in self.moves[silence] if state == middle}
        way_out = onward.get(middle + 1, onward.get(NONE, NONE))
        return self.first_state[silence] + middle, onward.get(middle, NONE), way_out

    @cached_property
    def hmm_of_unit(self) -> ndarray:
        found = np.zeros(self.num_units, np.int64)
        found[self.units_in_context] = np.arange(len(self.sizes)).repeat(self.sizes)[
            :, None, None, None
        ]
        return found

    @property
    def is_silent(self) -> ndarray:
        """(units,)."""
        return self.hmm_of_unit == self.hmm_index[SILENCE]

    def states_of(self, name: str) -> range:
        hmm = self.hmm_index[name]
        return range(self.first_state[hmm], self.first_state[hmm + 1])

    def with_words(self, words: Sequence[str], skip_unknown: bool = False) -> "HmmSet":
        """The same HMMs, with a lexicon that also has these words, in any case.

        Args:
            skip_unknown: leave out the words that they cannot spell, instead of failing.
        """
        new = [w for w in dict.fromkeys(words) if w not in self.lexicon and w != FREE_TEXT]
        if not new:
            return self
        known = {folded(word): variants for word, variants in self.lexicon.items()}
        added = {word: known[folded(word)] for word in new if folded(word) in known}
        unknown = [word for word in new if word not in added]
        spelled = self._spelled_if_possible(unknown) if skip_unknown else self._spelled(unknown)
        return self.replace(lexicon={**self.lexicon, **added, **spelled})

    @cached_property
    def with_filler(self) -> "HmmSet":
        """The same with the word for free text, whose HMM has one unit after all the others."""
        size, tying = max(self.sizes), self.tying
        if tying is not None:  # as a neighbour, it counts as silence
            beside = [*range(len(self.names)), self.hmm_index[SILENCE]]
            tying = self.units_in_context[..., : tying.shape[3]][:, beside][:, :, beside]
        else:
            tying = np.arange(self.num_units).reshape(-1, 1, 1, 1)
        return self.replace(
            lexicon=self.lexicon | {FREE_TEXT: [[FREE_TEXT]]},
            names=[*self.names, FREE_TEXT],
            sizes=[*self.sizes, size],
            log_transitions=np.r_[self.log_transitions, left_to_right([size])],
            tying=np.r_[tying, np.full((size, *tying.shape[1:]), self.num_units, tying.dtype)],
        )

    def lists(self, word: str) -> bool:
        return word in self.lexicon or bool(self.speller and self.speller.lists(word))

    def can_spell(self, word: str) -> bool:
        return word in self.lexicon or bool(self._spelled_if_possible([word]))

    def with_pronunciations(self, entries: Lexicon) -> "HmmSet":
        """The same HMMs with these words, in place of any that differ only in case."""
        if self.speller is None:
            raise AsrError("A whole-word model has no phones. Train one with units=phones.")
        given = {folded(word) for word in entries}
        changed = self.replace(speller=self.speller.with_entries(entries, self.hmm_index))
        known = {folded(word): word for word in self.lexicon}
        words = [w for w in self.lexicon if folded(w) in given]
        words += [w for w in entries if folded(w) not in known]
        return changed.replace(lexicon=self.lexicon | changed._spelled(words))

    def _spelled(self, words: Sequence[str]) -> Lexicon:
        if self.speller is None:
            if words:
                raise AsrError(
                    f"This whole-word model was not trained on {listing(words)}. "
                    "A model with units=phones can take new words."
                )
            return {}
        spelled, failures = {}, []
        for word, said in self.speller(words).items():
            variants = [
                [n if n in self.hmm_index else without_fall(n) for n in own] for own in said
            ]
            spelled[word] = [names for names in variants if {*names} <= self.hmm_index.keys()]
            if not spelled[word]:
                missing = ", ".join(sorted({*variants[0]} - self.hmm_index.keys()))
                failures.append(f"{word!r} needs the phone {missing}")
        if failures:
            raise AsrError(f"{listing(failures)}, which the model lacks.")
        return spelled

    def _spelled_if_possible(self, words: list[str]) -> Lexicon:
        return for_those_possible(self._spelled, words) if self.speller and words else {}

    def state_names(self) -> list[str]:
        pairs = zip(self.names, self.sizes, strict=True)
        return [f"{name}[{state + 1}]" for name, size in pairs for state in range(size)]

    @cached_property
    def moves(self) -> list[list[tuple[int, int, int]]]:
        """For each HMM, its allowed (from, to, transition), where `to` is NONE for an exit."""
        columns = self.log_transitions.shape[1]
        allowed = np.isfinite(self.log_transitions)
        return [
            [
                (state, NONE if to == columns - 1 else to, (first + state) * columns + to)
                for state, to in np.argwhere(allowed[first : first + size]).tolist()
            ]
            for first, size in zip(self.first_state, self.sizes, strict=False)
        ]

    @property
    def max_jump(self) -> int:
        return max([1, *(to - state for moves in self.moves for state, to, _ in moves)])

    def weighted(self, graph: AnyGraph) -> AnyGraph:
        """Add the current transition probabilities to a compiled graph's fixed weights."""
        return graph.with_transitions(np.pad(self.log_transitions.ravel(), (0, 1)))  # 0 at NONE


def left_to_right(sizes: Sequence[int], max_jump: int = 1) -> ndarray:
    """Equal `log_transitions` for staying and for advancing by up to `max_jump` states."""
    table = np.full((sum(sizes), max(sizes) + 1), -math.inf, np.float32)
    for first, size in zip(accumulate([0, *sizes]), sizes, strict=False):
        for state in range(size):
            table[first + state, state : min(state + max_jump + 1, size)] = 0
        table[first + size - 1, -1] = 0
    return normalised(table)


def normalised(table: ndarray) -> ndarray:
    """Log weights, as log probabilities along each row."""
    return table - np.logaddexp.reduce(table, 1, keepdims=True)
