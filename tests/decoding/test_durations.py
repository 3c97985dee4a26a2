import numpy as np
import pytest
from scipy import stats

from asr.decoding.durations import fit, log_density

ORACLES = {
    "gaussian": lambda m, s: stats.norm(m, s),
    "laplace": lambda m, s: stats.laplace(m, s / np.sqrt(2)),
    "gamma": lambda m, s: stats.gamma(m**2 / s**2, scale=s**2 / m),
    "rayleigh": lambda m, s: stats.rayleigh(scale=m * np.sqrt(2 / np.pi)),
}


@pytest.mark.parametrize("family", ORACLES)
def test_densities_match_scipy_and_keep_the_mean(family):
    stays = np.random.default_rng(0).integers(1, 12, (50, 3)).astype(np.float32)
    oracle = ORACLES[family](stays.mean(0), stays.std(0))
    np.testing.assert_allclose(oracle.mean(), stays.mean(0), rtol=1e-5)
    np.testing.assert_allclose(
        log_density(family, fit(family, stays), stays), oracle.logpdf(stays), rtol=1e-4
    )


def test_the_histogram_gives_relative_frequencies():
    statistics = fit("histogram", np.array([[2.0], [2], [2], [5]]).repeat(500, 0))
    found = np.exp(log_density("histogram", statistics, np.array([[2.0], [5]])))
    np.testing.assert_allclose(found[:, 0], [0.75, 0.25], atol=0.01)


@pytest.mark.parametrize("family", [*ORACLES, "histogram"])
def test_skipped_constant_and_very_long_stays_are_finite(family):
    statistics = fit(family, np.array([[0.0, 3], [0, 3]]))
    assert np.isfinite(log_density(family, statistics, np.array([[0.0, 0], [900, 900]]))).all()
