import math

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from asr.decoding.classifiers import relative, state_means
from asr.decoding.isolated import IsolatedWords
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.models.scoring import Scored


def scores_of(spoken, scoring, ending):
    """Two words of two states, whose every transition has probability one half."""
    sizes, lexicon = [1, 2, 2], {"a": [["a"]], "b": [["b"]]}
    hmms = HmmSet(lexicon, [SILENCE, "a", "b"], sizes, left_to_right(sizes), 0, ending)
    return IsolatedWords(scoring).word_scores(
        frames := torch.tensor(spoken), hmms, Scored(frames.log().numpy())
    )


@pytest.mark.parametrize(
    ("scoring", "ending", "expected"),
    [
        ("viterbi", "last", 0.8 * 0.1 / 8),
        ("forward", "last", (0.8 * 0.1 + 0.2 * 0.1) / 8),
        ("viterbi", "any", 0.8 * 0.9 / 4),
        ("forward", "any", (0.8 * 0.9 + 0.8 * 0.1 + 0.2 * 0.1) / 4),
    ],
)
def test_scoring_and_ending_rules(scoring, ending, expected):
    spoken = [[0, 1.0, 0, 0, 0], [0, 0.8, 0.2, 0, 0], [0, 0.9, 0.1, 0, 0]]
    found = scores_of(spoken, scoring, ending)
    assert np.exp(found.total).tolist() == pytest.approx([expected, 0])
    assert found.stays[0].tolist() == ([0, 2, 1] if ending == "last" else [0, 3, 0])


def test_state_means_leave_out_silence_and_fill_skipped_states():
    frames, states = torch.tensor([[9.0], [1], [3], [7]]), np.array([[4, 1, 1, 3]])
    counted = np.array([False, True, True, True, False])
    assert state_means(frames, states, counted).flatten().tolist() == [2, 2, 7]


def test_relative_scores():
    scores = np.array([-100, -80, -math.inf])
    assert_close(relative(scores, 5, "ratio"), torch.tensor([0.8, 1, 0]))
    assert_close(relative(scores, 5, "exponential"), torch.tensor([1 / math.e, 1, 0]))
