import numpy as np
import pytest
from scipy.stats import binomtest

from asr.scoring.intervals import error_rate_interval


@pytest.mark.parametrize(("wrong", "total"), [(0, 1), (0, 50), (1, 50), (30, 300), (20, 20)])
def test_isolated_words_get_the_wilson_interval(wrong, total):
    got = error_rate_interval([1] * wrong + [0] * (total - wrong), [1] * total)
    assert got == pytest.approx(tuple(binomtest(wrong, total).proportion_ci(method="wilson")))


# Each draws the errors of utterances with these lengths, and gives the true rate.
POPULATIONS = {
    "independent": (lambda rng, n: rng.binomial(n, 0.1), 0.1),
    "rare": (lambda rng, n: rng.binomial(n, 0.003), 0.003),
    "clustered": (lambda rng, n: rng.binomial(n, rng.beta(0.3, 1.7, len(n))), 0.15),
    "all or nothing": (lambda rng, n: n * (rng.random(len(n)) < 0.05), 0.05),
    "above 100%": (lambda rng, n: rng.poisson(n * rng.gamma(2, 0.7, len(n))), 1.4),
}


@pytest.mark.parametrize(("utterances", "slack"), [(20, 1.6), (150, 1.25)])
@pytest.mark.parametrize("population", POPULATIONS)
def test_interval_covers_the_true_rate_without_being_vacuous(population, utterances, slack):
    rng = np.random.default_rng(0)
    draw, truth = POPULATIONS[population]
    intervals, rates = [], []
    for _ in range(500):
        words = rng.integers(3, 15, utterances)
        errors = draw(rng, words)
        intervals.append(error_rate_interval(errors.tolist(), words.tolist()))
        rates.append(errors.sum() / words.sum())

    low, high = np.transpose(intervals)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    if population != "rare":  # where a handful of errors cannot rule out clustering
        assert np.mean(high - low) < slack * np.ptp(np.quantile(rates, [0.025, 0.975]))


@pytest.mark.parametrize(
    ("errors", "words"),
    [([0, 0], [5, 9]), ([1, 1], [5, 5]), ([7], [2]), ([0, 4], [1, 0]), ([3, 2], [3, 0])],
)
def test_degenerate_samples_keep_some_doubt(errors, words):
    low, high = error_rate_interval(errors, words)
    assert 0 <= low <= sum(errors) / sum(words) <= high
    assert high - low > 0.1
