"""Each family's scores against torch.distributions, and its EM step against the formulas."""

import pytest
import torch
from torch.distributions import MultivariateNormal
from torch.testing import assert_close

from asr.hmm.estimable import estimables
from asr.models.gaussian.codebook import Codebook
from asr.models.gaussian.discrete import DiscreteTables
from asr.models.gaussian.gaussians import FullGaussians, Gaussians, gaussian_of
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.shared_mixtures import SharedMixtures
from asr.models.gaussian.streams import Streams
from asr.training.gaussian.counting import counted

FLOOR = torch.full((3,), 1e-4)
POOLS = {"continuous": [0, 1, 2], "tied": [0, 1, 0], "semicontinuous": [0, 0, 0]}


def matrices(gaussians):
    return (
        gaussians.variances if gaussians.variances.ndim == 4 else gaussians.variances.diag_embed()
    )


def mixtures(family, full=False, **options):
    pools, log_weights = torch.tensor(POOLS[family]), torch.randn(3, 4).log_softmax(1)
    means, roots = torch.randn(pools.max() + 1, 4, 3), torch.randn(pools.max() + 1, 4, 3, 3) / 2
    covariances = roots @ roots.mT + torch.eye(3)
    if full:
        gaussians = FullGaussians(means, covariances, FLOOR)
    else:
        gaussians = Gaussians(means, covariances.diagonal(dim1=2, dim2=3), FLOOR)
    if family == "continuous":
        return GaussianMixtures(gaussians, log_weights, 1e-9, **options), pools
    return SharedMixtures(gaussians, pools, log_weights, 1e-9, **options), pools


def log_densities(model, pools, frames):
    """(frames, units, components)."""
    normal = MultivariateNormal(model.gaussians.means[pools], matrices(model.gaussians)[pools])
    return normal.log_prob(frames[:, None, None])


def em_step(model, frames, posteriors):
    for part in estimables(model):
        part.reset()
    units = torch.tensor([2, 0, 1])
    model.expect(frames[None], units)[1](posteriors[None, :, units])
    for part in estimables(model):
        part.update()


@pytest.mark.parametrize("assignment", ["soft", "nearest"])
@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("family", POOLS)
def test_scores_and_one_update(family, full, assignment):
    model, pools = mixtures(family, full, assignment=assignment)
    frames, posteriors = 1.5 * torch.randn(2000, 3), torch.randn(2000, 3).softmax(1)
    joint = log_densities(model, pools, frames) + model.log_weights
    assert_close(model(frames[None])[0], joint.logsumexp(2), atol=1e-4, rtol=1e-5)
    if assignment == "nearest":
        joint = -1e9 * (frames[:, None, None] - model.gaussians.means[pools]).square().sum(3)
    shares = joint.softmax(2) * posteriors[..., None]

    em_step(model, frames, posteriors)

    assert_close(model.log_weights.exp(), shares.sum(0) / posteriors.sum(0)[:, None])
    for pool in pools.unique():
        for component, weights in enumerate(shares[:, pools == pool].sum(1).T):
            mean, covariance = (
                weights @ frames / weights.sum(),
                frames.T.cov(correction=0, aweights=weights),
            )
            expected = mean, covariance if full else covariance.diag().diag()
            found = (
                model.gaussians.means[pool, component],
                matrices(model.gaussians)[pool, component],
            )
            assert_close(found, expected, atol=1e-4, rtol=1e-4)


def test_a_frozen_pool_stays_and_top_sums_only_the_best_densities():
    model, pools = mixtures("semicontinuous", frozen=True, top=2)
    frames, means = torch.randn(100, 3), model.gaussians.means.clone()
    densities = log_densities(model, pools, frames)
    kept = densities >= densities.sort(2).values[..., -2:-1]
    assert_close(model(frames[None])[0], (densities + model.log_weights + kept.log()).logsumexp(2))
    em_step(model, frames, torch.rand(100, 3))
    assert_close(model.gaussians.means, means)


def test_doubling_a_pool_hardly_changes_the_scores():
    model, frames = mixtures("tied", full=True)[0], torch.randn(1, 50, 3)
    assert model.split(8).log_weights.shape == (3, 8)
    assert 0 < (model.split(8)(frames) - model(frames)).abs().mean() < 0.1


def test_a_covariance_of_two_frames_is_floored_in_every_direction():
    gaussian = gaussian_of(torch.randn(2, 3), torch.full((3,), 0.01), "full")
    assert_close(torch.linalg.eigvalsh(gaussian.variances[0, 0])[:2], torch.full((2,), 0.01))


def test_discrete_tables_become_weighted_frequencies():
    cells = Gaussians(10 * torch.eye(3)[None], torch.ones(1, 3, 3), FLOOR)
    model = DiscreteTables(Codebook(cells, torch.zeros(3)), torch.zeros(3, 3), floor=0.01)
    posteriors = torch.tensor([[1, 0, 0], [0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]])
    em_step(model, 9 * torch.eye(3)[[0, 0, 1, 2]], posteriors)
    expected = torch.tensor([[0.7425, 0.2475, 0.01], [0.495, 0.495, 0.01], [0.01, 0.01, 0.98]])
    assert_close(model(9 * torch.eye(3)[None])[0].exp().T, expected)


def test_streams_add_their_weighted_scores_and_all_learn():
    first, second = mixtures("continuous")[0], mixtures("tied")[0]
    model, frames = Streams([first, second], [3, 3], [0.25, 2]), torch.randn(1, 500, 6)
    assert_close(model(frames), 0.25 * first(frames[..., :3]) + 2 * second(frames[..., 3:]))
    before = [first(frames[..., :3]).sum(), second(frames[..., 3:]).sum()]
    em_step(model, frames[0], torch.ones(500, 3))
    assert first(frames[..., :3]).sum() > before[0]
    assert second(frames[..., 3:]).sum() > before[1]


def test_dense_statistics_equal_the_kernel_and_stay_on_their_device():
    model, frames, posteriors = mixtures("continuous")[0], torch.randn(300, 3), torch.rand(300, 3)
    coefficients = model.gaussians.coefficients.clone()
    coefficients[..., 0] += model.log_weights
    dense = model.dense_statistics(
        model.gaussians.expand(frames), coefficients, torch.arange(3), posteriors
    )
    em_step(model, frames, posteriors)
    assert_close(dense, model.gaussians.counts.float(), atol=1e-3, rtol=1e-4)

    for part in estimables(model.to("meta")):
        part.reset()
    scores, accumulate = model.expect(frames[None].to("meta"))
    accumulate(scores)
    assert (scores.device.type, scores.shape) == ("meta", (1, 300, 3))


@pytest.mark.parametrize("family", POOLS)
def test_threads_collect_the_counts_that_one_does(family):
    model = Streams([mixtures(family)[0], mixtures(family, full=True)[0]], [3, 3], [1.0, 1.0])
    batches = [(torch.randn(1, 20, 6), torch.rand(1, 20, 3)) for _ in range(7)]

    def counts(threads):
        for part in estimables(model):
            part.reset()
        torch.set_num_threads(threads)
        try:
            counted(model, lambda twin, batch: twin.expect(batch[0])[1](batch[1]), batches)
        finally:
            torch.set_num_threads(1)
        return [part.counts for part in estimables(model)]

    one, three = counts(1), counts(3)
    assert_close(
        one[0].sum(), sum(posteriors.double().sum() for _, posteriors in batches), rtol=1e-5, atol=0
    )
    assert_close(three, one, rtol=1e-5, atol=1e-6)
    assert_close(counts(3), three, rtol=0, atol=0)
