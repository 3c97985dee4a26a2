import numpy as np
import pytest
import torch
from torch.distributions import Normal

from asr.models.adapting import map_means
from asr.models.gaussian import fmllr
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.shared_mixtures import SharedMixtures

DIMS = 3


def mixtures(units=6, components=2):
    shape = units, components, DIMS
    gaussians = Gaussians(
        3 * torch.randn(shape), 0.3 + torch.rand(shape), torch.full((DIMS,), 0.01)
    )
    return GaussianMixtures(gaussians, torch.randn(units, components).log_softmax(1))


def spoken(model, frames):
    units = torch.randint(len(model.log_weights), (frames,))
    chosen = units, model.log_weights[units].exp().multinomial(1)[:, 0]
    values = torch.normal(model.gaussians.means[chosen], model.gaussians.variances[chosen].sqrt())
    return fmllr.AlignedFrames(values, units, torch.ones(frames))


def distorted(speech):
    """The speech of another speaker, and the transform that restores it."""
    matrix = fmllr.identity(DIMS) + 0.2 * torch.randn(DIMS, DIMS + 1)
    frames = (speech.frames - matrix[:, 0]) @ matrix[:, 1:].inverse().T
    return speech._replace(frames=frames), matrix


@pytest.mark.parametrize("seed", range(3))
def test_a_known_transform_is_recovered(seed):
    torch.manual_seed(seed)
    model, matrix = mixtures(), fmllr.identity(DIMS)
    speech, truth = distorted(spoken(model, 20_000))
    for _ in range(8):
        matrix = fmllr.best_transform(fmllr.observed(model, speech, matrix))
    np.testing.assert_allclose(matrix, truth, atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_transform_is_what_gradient_ascent_finds(seed):
    torch.manual_seed(seed)
    model = mixtures(components=1)
    speech = distorted(spoken(model, 60))[0]._replace(weights=torch.rand(60))
    gaussians = model.gaussians
    density = Normal(gaussians.means[speech.units, 0], gaussians.variances[speech.units, 0].sqrt())
    matrix = fmllr.identity(DIMS).double().requires_grad_()
    optimiser = torch.optim.LBFGS([matrix], max_iter=200, line_search_fn="strong_wolfe")

    def loss():
        optimiser.zero_grad()
        logs = density.log_prob(speech.frames.double() @ matrix[:, 1:].T + matrix[:, 0]).sum(1)
        value = -(speech.weights * (logs + matrix[:, 1:].slogdet()[1])).mean()
        value.backward()
        return value

    optimiser.step(loss)

    found = fmllr.best_transform(fmllr.observed(model, speech, fmllr.identity(DIMS)))
    np.testing.assert_allclose(found, matrix.detach(), atol=1e-3)


def test_the_prior_is_the_limit_of_the_models_own_speech_and_favours_no_change():
    model = mixtures()
    prior = fmllr.expected(model)
    drawn = fmllr.observed(model, spoken(model, 100_000), fmllr.identity(DIMS))
    for limit, total in zip(prior, drawn, strict=True):
        np.testing.assert_allclose(total / 100_000, limit, atol=0.02 * float(limit.max()))
    np.testing.assert_allclose(fmllr.best_transform(prior), fmllr.identity(DIMS), atol=1e-4)


def test_fewer_frames_than_dimensions_hardly_move_the_transform():
    model = mixtures()
    few = fmllr.observed(model, distorted(spoken(model, 2))[0], fmllr.identity(DIMS))
    matrix = fmllr.best_transform(few.plus(fmllr.expected(model), 200))
    np.testing.assert_allclose(matrix, fmllr.identity(DIMS), atol=0.1)


def test_shared_pools_give_the_statistics_of_their_copies():
    pool, pools = mixtures(units=2).gaussians, torch.tensor([0, 1, 1, 0])
    log_weights = torch.randn(4, 2).log_softmax(1)
    models = (
        SharedMixtures(pool, pools, log_weights),
        GaussianMixtures(pool.select(pools), log_weights),
    )
    speech = spoken(models[1], 50)
    torch.testing.assert_close(*(fmllr.observed(m, speech, fmllr.identity(DIMS)) for m in models))
    torch.testing.assert_close(*map(fmllr.expected, models), atol=1e-4, rtol=1e-4)


def test_map_weighs_each_mean_against_its_frames_and_leaves_the_original():
    model, frames = mixtures(units=2, components=1), torch.randn(30, DIMS)
    before = model.gaussians.means.clone()
    speech = fmllr.AlignedFrames(frames, torch.ones(30).long(), torch.ones(30))

    means = map_means(model, speech, prior_frames=10).gaussians.means

    torch.testing.assert_close(means[1, 0], 0.25 * before[1, 0] + 0.75 * frames.mean(0))
    torch.testing.assert_close(means[0], before[0])
    assert torch.equal(model.gaussians.means, before)
