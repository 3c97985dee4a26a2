"""Stages that decide which HMMs there are."""

from collections import Counter

import torch

from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE, Ending, HmmSet, left_to_right
from asr.recognizer import Recognizer
from asr.training.batches import Batches, align
from asr.training.run import Run


def whole_words(
    recognizer: Recognizer,
    run: Run,
    states: int = 8,
    max_jump: int = 1,
    silence_states: int = 1,
    silence_probability: float = 0.5,
    ending: Ending = "last",
    states_by_word: dict[str, int] | None = None,
) -> Recognizer:
    """A left-to-right HMM for each word of the training transcripts, and one for silence."""
    if min(states, max_jump, silence_states) < 1:
        raise AsrError(
            "states, max_jump and silence_states must be at least 1, "
            f"not {states}, {max_jump} and {silence_states}."
        )
    words = sorted({word for example in run.train for word in example.utterance.words})
    sizes = [silence_states] + [(states_by_word or {}).get(word, states) for word in words]
    hmms = HmmSet(
        lexicon={word: [[word]] for word in words},
        names=[SILENCE, *words],
        sizes=sizes,
        log_transitions=left_to_right(sizes, max_jump),
        silence_probability=silence_probability,
        ending=ending,
    )
    return recognizer.replace(hmms=hmms)


def fit_sizes(recognizer: Recognizer, run: Run, frames_per_state: float = 3.5) -> Recognizer:
    """Give each HMM a number of states that suits how long it lasts in the training data."""
    hmms, acoustic = recognizer.generative_parts()
    occupancy = torch.zeros(hmms.num_units)
    uses: Counter[str] = Counter()
    for example, units in align(recognizer, Batches.for_training(hmms, run), run):
        occupancy += units.bincount(minlength=hmms.num_units)
        uses.update(example.utterance.words)
    sizes, parents = [], []
    for name in hmms.names:
        states = hmms.states_of(name)
        frames = occupancy[states] + 1e-3
        size = (
            max(2, round(float(frames.sum()) / uses[name] / frames_per_state))
            if uses[name]
            else len(states)
        )
        # Each new state copies the old one that holds its share of the frames.
        shares = (torch.arange(size) + 0.5) / size * frames.sum()
        parents.append(states[0] + torch.searchsorted(frames.cumsum(0), shares))
        sizes.append(size)
    hmms = hmms.replace(sizes=sizes, log_transitions=left_to_right(sizes, hmms.max_jump))
    return recognizer.replace(hmms=hmms, acoustic=acoustic.select(torch.cat(parents)))
