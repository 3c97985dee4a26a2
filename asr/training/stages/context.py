"""The stage that makes phones depend on their neighbours."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor

from asr.errors import AsrError
from asr.hmm.hmm_set import FIRST, LAST, POSITIONS, SILENCE, HmmSet
from asr.models.gaussian.transformed import Transformed
from asr.recognition.recognizer import Recognizer
from asr.text.pronunciation.phones import BRAZILIAN_CLASSES, BRAZILIAN_PHONES
from asr.text.pronunciation.questions import ANY, read_questions
from asr.training.batches import Batches, along_best_paths
from asr.training.gaussian.decision_trees import Question, clustered_questions, grow_trees
from asr.training.gaussian.emissions import fit_to_labels
from asr.training.moments import sample
from asr.training.run import Run

_MOST_FRAMES = 1_000_000  # held in memory


def tie_triphones(
    recognizer: Recognizer,
    run: Run,
    units: int = 2000,
    min_frames: float = 150.0,
    cross_word: bool = False,
    positions: bool = False,
    questions: str = "auto",
    pause_probability: float = 0.0,
) -> Recognizer:
    """Give each phone's states a unit for each cluster of contexts.

    Args:
        units: the most in all.
        min_frames: the least that a unit must have.
        positions: whether the trees may also ask if a phone begins or ends its word.
        questions: "phonetic", "clustered" from the data, "auto" for both where the phones are
            Brazilian, or an HTK question file.
        pause_probability: of a short pause between words, through which context passes.
    """
    if recognizer.hmms and recognizer.hmms.speller is None:  # whole words have no neighbours
        return recognizer
    hmms, acoustic = recognizer.generative_parts()
    shape = hmms.first_state[-1], len(hmms.names), len(hmms.names), POSITIONS if positions else 1
    hmms = hmms.replace(cross_word=cross_word, pause_probability=pause_probability)
    frames, labels = _labelled(recognizer.replace(hmms=hmms), run)
    labels[:, 3] *= positions
    seen, rows = np.unique(np.ravel_multi_index(labels.numpy().T, shape), return_inverse=True)
    contexts = np.stack(np.unravel_index(seen, shape), 1)
    sums = torch.zeros(len(contexts), 1 + 2 * frames.shape[1], dtype=torch.float64)
    for part, owners in zip(frames.split(50_000), torch.tensor(rows).split(50_000), strict=True):
        sums.index_add_(0, owners, torch.cat([part[:, :1] ** 0, part, part**2], 1).double())

    statistics, floor = sums.numpy(), 0.01 * frames.var(0).clamp(min=1e-8).numpy()
    asked = _questions(questions, hmms, _by_phone(contexts, statistics, hmms), floor)
    if positions:
        asked += [Question(2, np.arange(POSITIONS) & edge > 0) for edge in (FIRST, LAST)]
    limits = units, min_frames, hmms.states_of(SILENCE)
    tying = torch.from_numpy(grow_trees(contexts, statistics, shape, asked, floor, *limits))

    # Each unit starts as a copy of one that it replaces, and moves to its own frames.
    parents = np.zeros(int(tying.max()) + 1, np.int64)
    parents[tying] = hmms.units_in_context[..., : shape[3]]
    acoustic = acoustic.select(torch.from_numpy(parents))
    inner = acoustic.inner if isinstance(acoustic, Transformed) else acoustic
    fit_to_labels(inner, frames, tying[labels.unbind(1)].long())
    run.journal.say(f"  {len(contexts)} states in context are tied into {len(parents)} units")
    return recognizer.replace(hmms=hmms.replace(tying=tying), acoustic=acoustic)


def _labelled(recognizer: Recognizer, run: Run) -> tuple[Tensor, Tensor]:
    """(frames, dims) as the Gaussians see them, and their HMM states, neighbours and positions."""
    hmms, acoustic = recognizer.hmm_parts()
    seen = acoustic.transformed if isinstance(acoustic, Transformed) else torch.detach
    batches = Batches(sample(run.train, _MOST_FRAMES), hmms, run)
    found = along_best_paths(
        recognizer, batches, run, lambda g: torch.stack([g.hmm_state, g.context], 2)
    )
    states, contexts = torch.cat([labels for _, labels in found]).unbind(1)
    context = torch.unravel_index(contexts, hmms.units_in_context.shape[1:])
    return torch.cat([seen(e.frames[None])[0] for e, _ in found]), torch.stack(
        [states, *context], 1
    )


def _questions(source: str, hmms: HmmSet, by_phone: ndarray, floor: ndarray) -> list[Question]:
    def answers(phones: Iterable[str]) -> ndarray:
        named = [SILENCE if p in ("sil", "sp") else p for p in phones]
        return np.isin(hmms.names, named) | (np.not_equal(hmms.names, SILENCE) & (ANY in named))

    if source not in ("auto", "phonetic", "clustered"):
        listed = read_questions(Path(source))
        asked = [Question(int(q.side == "right"), answers(q.phones)) for q in listed]
        if not any(question.answers.any() for question in asked):
            raise AsrError(f"No question in {source} names a phone of this model.")
        return asked
    brazilian = {*BRAZILIAN_PHONES} <= {*hmms.names}
    if source == "phonetic" and not brazilian:
        raise AsrError("Phonetic questions need language=pt-br. Use clustered, or a question file.")
    sets = [*np.eye(len(hmms.names), dtype=bool)]
    if source != "phonetic":
        sets = [*clustered_questions(by_phone, floor)]
    if source != "clustered" and brazilian:
        sets += map(answers, BRAZILIAN_CLASSES.values())
    return [Question(side, phones) for side in (0, 1) for phones in sets]


def _by_phone(contexts: ndarray, statistics: ndarray, hmms: HmmSet) -> ndarray:
    """(HMMs, 3, terms) the statistics of each one's first, middle and last state."""
    by_state = np.zeros((hmms.first_state[-1], statistics.shape[1]))
    np.add.at(by_state, contexts[:, 0], statistics)
    spans = map(hmms.states_of, hmms.names)
    return by_state[[[states[0], states[len(states) // 2], states[-1]] for states in spans]]
