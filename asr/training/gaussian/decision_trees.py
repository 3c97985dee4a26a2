"""Tying the states of phones in context, with a binary tree for each state of each phone."""

import heapq
import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy import ndarray


def log_likelihood(statistics: ndarray, floor: ndarray) -> ndarray:
    """Of frames under their own diagonal Gaussian, but for a constant for each frame.

    Args:
        statistics: (..., 1 + 2 * dims) the count, sum and sum of squares.
        floor: (dims,) for the variances.
    """
    frames = statistics[..., :1]
    means, squares = np.split(statistics[..., 1:] / frames.clip(1e-10), 2, axis=-1)
    variances = squares - means**2
    floored = variances.clip(floor)
    return -0.5 * (frames * (np.log(floored) + variances / floored)).sum(-1)


def clustered_questions(statistics: ndarray, floor: ndarray) -> ndarray:
    """(phones, states, terms) to (questions, phones): each phone, and each group of similar ones.

    The groups come from merging, again and again, the two that lose the least likelihood.
    """
    groups, pooled = list(np.eye(len(statistics), dtype=bool)), list(statistics)
    questions = groups.copy()
    while len(groups) > 2:
        stacked = np.stack(pooled)
        own = log_likelihood(stacked, floor).sum(-1)
        loss = own[:, None] + own - log_likelihood(stacked[:, None] + stacked, floor).sum(-1)
        np.fill_diagonal(loss, np.inf)
        low, high = sorted(divmod(int(loss.argmin()), len(groups)))
        groups[low], pooled[low] = groups[low] | groups.pop(high), pooled[low] + pooled.pop(high)
        questions.append(groups[low])
    return np.stack(questions)


class Question(NamedTuple):
    axis: int  # of the context: 0 is the left phone, 1 the right and 2 the position in the word
    answers: ndarray  # (values on that axis,) bool


def grow_trees(
    contexts: ndarray,
    statistics: ndarray,
    shape: Sequence[int],
    questions: Sequence[Question],
    floor: ndarray,
    leaves: int,
    min_frames: float,
    fixed: Sequence[int] = (),
) -> ndarray:
    """Always make the split that gains most likelihood, until there are so many leaves.

    Args:
        contexts: (seen, 1 + axes) the HMM state and the context of each row of `statistics`.
        shape: the number of HMM states, and of values on each axis.
        fixed: HMM states that ignore their context.

    Returns:
        (*shape) the leaf of each HMM state in every context, seen or not.
    """
    roots, *sizes = shape
    table = np.arange(roots, dtype=np.int32).repeat(math.prod(sizes)).reshape(shape)
    grid = np.indices(sizes, sparse=True)
    answers = np.stack([q.answers[contexts[:, 1 + q.axis]] for q in questions])
    splits: list[tuple[float, int, int, ndarray]] = []

    def consider(leaf: int, rows: ndarray) -> None:
        yes, whole = answers[:, rows] @ statistics[rows], statistics[rows].sum(0)
        gains = log_likelihood(yes, floor) + log_likelihood(whole - yes, floor)
        gains[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < max(min_frames, 1)] = -np.inf
        if (gain := gains.max() - log_likelihood(whole, floor)) > 0:
            heapq.heappush(splits, (-gain, leaf, int(gains.argmax()), rows))

    for root in sorted({*range(roots)} - {*fixed}):
        consider(root, np.flatnonzero(contexts[:, 0] == root))
    for new in count(roots):
        if new >= leaves or not splits:
            break
        _, leaf, asked, rows = heapq.heappop(splits)
        tree, question = table[contexts[rows[0], 0]], questions[asked]
        tree[(tree == leaf) & question.answers[grid[question.axis]]] = new
        consider(new, rows[answers[asked, rows]])
        consider(leaf, rows[~answers[asked, rows]])
    return table
