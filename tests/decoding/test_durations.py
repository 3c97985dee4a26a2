import numpy as np
import pytest
import torch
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
    stays = torch.randint(1, 12, (50, 3)).float()
    oracle = ORACLES[family](stays.numpy().mean(0), stays.numpy().std(0))
    np.testing.assert_allclose(oracle.mean(), stays.mean(0), rtol=1e-5)
    np.testing.assert_allclose(
        log_density(family, fit(family, stays), stays), oracle.logpdf(stays), rtol=1e-4
    )


def test_the_histogram_gives_relative_frequencies():
    statistics = fit("histogram", torch.tensor([[2.0], [2], [2], [5]]).repeat(500, 1))
    found = log_density("histogram", statistics, torch.tensor([[2.0], [5]])).exp()
    np.testing.assert_allclose(found[:, 0], [0.75, 0.25], atol=0.01)


@pytest.mark.parametrize("family", [*ORACLES, "histogram"])
def test_skipped_constant_and_very_long_stays_are_finite(family):
    statistics = fit(family, torch.tensor([[0.0, 3], [0, 3]]))
    assert log_density(family, statistics, torch.tensor([[0.0, 0], [900, 900]])).isfinite().all()
