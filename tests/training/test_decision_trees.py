import itertools

import numpy as np
from scipy.stats import norm

from asr.training.gaussian.decision_trees import (
    Question,
    clustered_questions,
    grow_trees,
    log_likelihood,
)

FLOOR = np.array([1e-3])


def moments(frames):
    return np.array([len(frames), frames.sum(), (frames**2).sum()])


def test_the_likelihood_is_that_of_the_fitted_gaussian():
    frames = np.random.default_rng(0).normal(3, 2, 100)
    expected = norm(frames.mean(), frames.std()).logpdf(frames).sum()
    np.testing.assert_allclose(
        log_likelihood(moments(frames), FLOOR) - 50 * np.log(2 * np.pi), expected
    )


def test_similar_phones_form_questions():
    random = np.random.default_rng(0)
    phones = np.array([[moments(random.normal(mean, 1, 200))] for mean in (0, 9, 0.2, 9.1)])
    groups = {tuple(np.flatnonzero(question)) for question in clustered_questions(phones, FLOOR)}
    assert groups == {(0,), (1,), (2,), (3,), (0, 2), (1, 3)}


def test_trees_find_the_context_that_matters_and_cover_unseen_ones():
    """State 1 changes after phones 0 and 2, state 2 before phone 3, and state 0 is fixed."""
    random = np.random.default_rng(0)
    seen = [c for c in itertools.product(range(3), range(4), range(4)) if c[1:] != (2, 3)]
    shifted = [(left == 1, left in (0, 2), right == 3)[state] for state, left, right in seen]
    statistics = np.array([moments(random.normal(5 * shift, 1, 50)) for shift in shifted])
    questions = np.vstack([np.eye(4, dtype=bool), [True, False, True, False]])

    asked = [Question(side, phones) for side in (0, 1) for phones in questions]

    def grown(min_frames):
        return grow_trees(np.array(seen), statistics, (3, 4, 4), asked, FLOOR, 5, min_frames, [0])

    table = grown(10)
    assert (table[0] == 0).all()
    assert ((table[1] == 1) == np.array([[False], [True], [False], [True]])).all()
    assert ((table[2] == 2) == np.array([True, True, True, False])).all()
    assert grown(400).max() == 2
