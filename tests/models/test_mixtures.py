import math

import pytest
import torch
from torch.distributions import Categorical, Independent, MixtureSameFamily, Normal
from torch.testing import assert_close

from asr.hmm.estimable import estimables
from asr.models.gaussian.gaussians import Gaussians
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.models.gaussian.shared_mixtures import SharedMixtures
from asr.training.gaussian.emissions import fit_to_labels


def mixtures(units=4, components=3, dims=5, offset=0.0):
    shape = units, components, dims
    gaussians = Gaussians(
        torch.randn(shape) + offset, torch.rand(shape) + 0.5, torch.full((dims,), 0.1)
    )
    return GaussianMixtures(gaussians, torch.randn(units, components).log_softmax(1))


def em_step(model, frames, posteriors):
    for part in estimables(model):
        part.reset()
    model.expect(frames)[1](posteriors)
    for part in estimables(model):
        part.update()


def test_scores_match_torch_distributions_even_far_from_the_origin():
    model, frames = mixtures(offset=500), torch.randn(2, 7, 5) + 500
    model.log_weights[1] = torch.tensor([0.4, 0.6, 0.0]).log()
    normal = Independent(Normal(model.gaussians.means, model.gaussians.variances.sqrt()), 1)
    oracle = MixtureSameFamily(Categorical(logits=model.log_weights), normal)
    expected = oracle.log_prob(frames[:, :, None])
    assert_close(model(frames), expected, atol=1e-4, rtol=1e-5)
    assert_close(model(frames, torch.tensor([3, 1])), expected[..., [3, 1]], atol=1e-4, rtol=1e-5)


def test_splitting_and_em_recover_a_known_mixture():
    frames = torch.cat([torch.randn(3000, 2) - 4, 0.5 * torch.randn(1000, 2) + 3])[None]
    model, posteriors = mixtures(1, 1, 2), torch.ones(1, 4000, 1)
    em_step(model, frames, posteriors)
    model = model.split(2)
    for _ in range(100):
        em_step(model, frames, posteriors)
    assert_close(model.log_weights.exp(), torch.tensor([[0.25, 0.75]]), atol=0.01, rtol=0)
    assert_close(model.gaussians.means[0, :, 0], torch.tensor([3.0, -4.0]), atol=0.06, rtol=0)
    assert_close(model.gaussians.variances[0, :, 1], torch.tensor([0.25, 1.0]), atol=0, rtol=0.1)


def test_variances_are_floored_and_a_starved_unit_keeps_its_parameters():
    model = mixtures(units=2, components=1)
    before = model.gaussians.means[1].clone()
    em_step(model, torch.ones(1, 50, 5), torch.tensor([1.0, 0.0]).expand(1, 50, 2))
    assert_close(model.gaussians.variances[0], torch.full((1, 5), 0.1))
    assert_close(model.gaussians.means[1], before)
    assert model(torch.randn(1, 3, 5)).isfinite().all()


def test_a_mixture_grows_only_as_far_as_its_data_allows():
    model = mixtures(units=3, components=2)
    model.counts = torch.tensor([[0.0], [65.0], [1000.0]])
    grown = model.split(4)
    assert (grown.log_weights > -math.inf).sum(1).tolist() == [2, 3, 4]
    assert_close(grown.log_weights.exp().sum(1), torch.ones(3))

    def overall_mean(m):
        return (m.log_weights.exp()[..., None] * m.gaussians.means).sum(1)

    assert_close(overall_mean(grown), overall_mean(model))


@pytest.mark.parametrize("far", [1e3, 1e6, -1e7])
def test_a_far_mean_leaves_scores_and_updates_precise(far):
    means = torch.tensor([-0.5, 0.5, far])
    gaussians = Gaussians(means.view(3, 1, 1), torch.ones(3, 1, 1), torch.full((1,), 1e-3))
    frames, units = (
        torch.tensor([[-1.0], [0], [0], [2], [far - 2], [far + 2]]),
        torch.arange(6) // 2,
    )
    expected = torch.distributions.Normal(means.double(), 1).log_prob(frames).float()
    shared = SharedMixtures(gaussians, torch.arange(3), torch.zeros(3, 1))
    for model in (shared, mixtures := GaussianMixtures(gaussians, torch.zeros(3, 1))):
        torch.testing.assert_close(model(frames[None])[0], expected, atol=0.02, rtol=1e-5)
    fit_to_labels(mixtures, frames, units)
    assert gaussians.variances.flatten().tolist() == pytest.approx([0.25, 1, 4], abs=0.05)
