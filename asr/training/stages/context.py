"""The stage that makes phones depend on their neighbours."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from asr.hmm.graph import NONE
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.recognizer import Recognizer
from asr.training.batches import Batches, best_paths
from asr.training.decision_trees import clustered_questions, grow_trees
from asr.training.emissions import fit_to_labels
from asr.training.moments import mean_and_variance, sample
from asr.training.run import Run

_MOST_FRAMES = 1_000_000  # held in memory


def tie_triphones(
    recognizer: Recognizer, run: Run, units: int = 2000, min_frames: float = 150.0
) -> Recognizer:
    """Give each phone's states a unit for each cluster of contexts within words.

    Args:
        units: the most in all.
        min_frames: the least that a unit must have.
    """
    if recognizer.hmms and recognizer.hmms.speller is None:  # whole words have no neighbours
        return recognizer
    hmms, acoustic = recognizer.generative_parts()
    batches = Batches(sample(run.train, _MOST_FRAMES), hmms, run)
    frames, labels = map(torch.cat, zip(*_in_context(recognizer, batches, run), strict=True))
    contexts, rows = np.unique(labels.numpy(), axis=0, return_inverse=True)
    statistics = torch.zeros(len(contexts), 1 + 2 * frames.shape[1], dtype=torch.float64)
    for part, owners in zip(
        frames.split(50_000), torch.from_numpy(rows).flatten().split(50_000), strict=True
    ):
        statistics.index_add_(0, owners, torch.cat([part[:, :1] ** 0, part, part**2], 1).double())

    floor = 0.01 * mean_and_variance(run.train)[1].numpy()
    questions = clustered_questions(_by_phone(contexts, statistics.numpy(), hmms), floor)
    limits = units, min_frames, hmms.states_of(SILENCE)
    tying = torch.from_numpy(
        grow_trees(contexts, statistics.numpy(), hmms.first_state[-1], questions, floor, *limits)
    )
    # Each unit starts as a copy of one that it replaces, and moves to its own frames.
    old = (
        torch.arange(len(tying))[:, None, None].expand_as(tying)
        if hmms.tying is None
        else hmms.tying
    )
    parents = torch.zeros(int(tying.max()) + 1, dtype=torch.int64)
    acoustic = acoustic.select(
        parents.scatter_reduce(0, tying.flatten(), old.flatten().long(), "amax")
    )
    fit_to_labels(acoustic, frames, tying[labels.unbind(1)])
    run.journal.say(f"  {len(contexts)} states in context are tied into {len(parents)} units")
    return recognizer.replace(hmms=hmms.replace(tying=tying.int()), acoustic=acoustic)


def _in_context(
    recognizer: Recognizer, batches: Batches, run: Run
) -> Iterator[tuple[Tensor, Tensor]]:
    """Each utterance's frames, and for each frame its HMM state, left HMM and right HMM."""
    edge = torch.tensor([recognizer.hmm_parts()[0].hmm_index[SILENCE]])
    for example, graph, row, arcs in best_paths(recognizer, batches, run):
        entered = graph.hmm[row, arcs]
        spoken, begins_word = (
            entered[entered != NONE],
            graph.word[row, arcs][entered != NONE] != NONE,
        )
        left = torch.where(begins_word, edge, torch.cat([edge, spoken[:-1]]))
        right = torch.cat([torch.where(begins_word, edge, spoken)[1:], edge])
        segment = (entered != NONE).cumsum(0) - 1
        states = graph.hmm_state[row, graph.target[row, arcs]]
        yield example.frames, torch.stack([states, left[segment], right[segment]], 1)


def _by_phone(contexts: np.ndarray, statistics: np.ndarray, hmms: HmmSet) -> np.ndarray:
    """(HMMs, 3, terms) the statistics of each one's first, middle and last state."""
    by_state = np.zeros((hmms.first_state[-1], statistics.shape[1]))
    np.add.at(by_state, contexts[:, 0], statistics)
    spans = map(hmms.states_of, hmms.names)
    return by_state[[[states[0], states[len(states) // 2], states[-1]] for states in spans]]
