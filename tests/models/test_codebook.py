import numpy as np
import pytest
import torch
from scipy.cluster.vq import kmeans, vq
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from asr.models.gaussian.codebook import lbg

FLOOR = torch.full((2,), 1e-4)


def clouds():
    centres = torch.tensor([[0.0, 0], [8, 3], [16, 0], [20, 12], [4, 14]])
    return torch.cat(
        [c + torch.randn(200 * (1 + i), 2) @ torch.randn(2, 2) / 2 for i, c in enumerate(centres)]
    )


@pytest.mark.parametrize("covariance", ["diagonal", "full"])
@pytest.mark.parametrize(
    "distortion", ["euclidean", "mahalanobis", "gaussian", "simplified_gaussian"]
)
def test_each_distortion_picks_the_code_of_its_formula(distortion, covariance):
    frames = clouds()
    codebook, cells = lbg(frames, 5, FLOOR, distortion, covariance)
    probes, means = 20 * torch.rand(300, 2), cells.means[0].numpy()
    spreads = (
        cells.variances[0] if covariance == "full" else cells.variances[0].diag_embed()
    ).numpy()
    overall = np.cov(frames.T) * (np.ones((2, 2)) if covariance == "full" else np.eye(2))
    shares = codebook(frames).bincount() / len(frames)

    def cost(mean, spread, share):
        if distortion == "gaussian":
            return -multivariate_normal(mean, spread).logpdf(probes) - np.log(share)
        metric = {"euclidean": np.eye(2), "mahalanobis": overall}.get(distortion, spread)
        return cdist(probes, mean[None], "mahalanobis", VI=np.linalg.inv(metric))[:, 0]

    expected = np.argmin(
        [cost(*cell) for cell in zip(means, spreads, shares.tolist(), strict=True)], 0
    )
    assert np.mean(codebook(probes).numpy() == expected) > 0.99


@pytest.mark.parametrize("size", [10, 32])
def test_lbg_is_as_good_as_k_means_and_wastes_no_code(size):
    frames = torch.randn(3000, 2) * torch.tensor([1.0, 2.0])
    codebook, cells = lbg(frames, size, FLOOR)
    assert vq(frames, cells.means[0])[1].mean() < 1.08 * kmeans(frames.numpy(), size, 3, seed=0)[1]
    assert codebook(frames).bincount(minlength=size).min() > 1


@pytest.mark.parametrize("frames", [torch.ones(50, 2), torch.tensor([[0.0, 0], [1, 2]])])
def test_more_codes_than_distinct_frames(frames):
    _, cells = lbg(frames, 8, FLOOR)
    assert cells.means.shape == (1, 8, 2)
    assert vq(frames, cells.means[0])[1].max() < 0.01
