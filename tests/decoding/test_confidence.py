import numpy as np
import pytest
from scipy.special import expit

from asr.scoring.calibration import Confidences
from asr.scoring.error_rates import Result
from asr.training.stages.confidence import fitted


def test_the_fit_recovers_known_probabilities():
    random = np.random.default_rng(0)
    rows = random.normal(size=(20_000, 6))
    chances = expit(1 + 2 * np.arcsinh(rows[:, 0]) - np.arcsinh(rows[:, 2]))
    model = fitted(rows, random.random(len(rows)) < chances, rows[:0], strangeness=0)
    assert np.abs(model.probabilities(rows) - chances).mean() < 0.02


def test_a_worse_fit_never_raises_the_confidence():
    rows = np.random.default_rng(0).normal(size=(200, 6))
    model = fitted(rows, rows[:, 2] > 0, rows[:0], strangeness=0)  # as chance may have it
    worse = rows + np.eye(6)[2]
    assert (model.probabilities(worse) <= model.probabilities(rows)).all()


def test_the_calibration_error_weighs_each_bin_by_its_words():
    results = [Result("", "a b c", "a b x"), Result("", "d", "d")]
    found = Confidences.of(results, [[0.95, 0.95, 0.95], [0.25]], threshold=0.5).metrics()
    error = (3 * (0.95 - 2 / 3) + 0.75) / 4
    assert found == pytest.approx({"calibration_error": error, "rejected": 1, "right_rejected": 1})
