import numpy as np
import pytest
import scipy.linalg
import torch

import asr
from asr.models.gaussian.transformed import Transformed, affine, spliced
from asr.scoring.hypotheses import read_hypotheses
from asr.training.gaussian.projections import lda, mllt, unit_covariances


def clusters(units=8, dims=5, frames=3000):
    labels = torch.randint(units, (frames,))
    values = torch.randn(units, dims)[labels] + torch.randn(frames, dims) @ torch.randn(dims, dims)
    return values.double() + 50, labels


@pytest.mark.parametrize("seed", range(3))
def test_lda_matches_scipy(seed):
    torch.manual_seed(seed)
    values, labels = clusters()
    weights = torch.rand(9).double()  # the last unit never occurs

    matrix = lda(zip(values.split(700), labels.split(700), strict=True), weights, 3)

    means = torch.stack([values[labels == unit].mean(0) for unit in range(8)])[labels]
    within, between = (
        np.cov(part.T, aweights=weights[labels], ddof=0) for part in (values - means, means)
    )
    expected = scipy.linalg.eigh(between, within)[1].T[::-1][:3]
    signs = np.sign(expected[:, :1] * matrix[:, 1:2].numpy())
    np.testing.assert_allclose(matrix[:, 1:], signs * expected, atol=1e-6)
    np.testing.assert_allclose(weights[labels] @ affine(matrix, values), 0, atol=1e-6)


def test_lda_drops_constant_and_repeated_columns():
    values, labels = clusters()
    wider = torch.cat([values, values[:, :1] - values[:, 1:2], values[:, :1] * 0 + 0.1], 1)
    plain, padded = (affine(lda([(x, labels)], torch.ones(8), 7), x) for x in (values, wider))
    torch.testing.assert_close(padded.abs(), plain.abs(), atol=1e-5, rtol=0)


def test_lda_refuses_frames_that_never_vary():
    with pytest.raises(asr.AsrError, match="all the same"):
        lda([(torch.ones(9, 2), torch.arange(9) % 2)], torch.ones(2), 2)


def test_mllt_undoes_a_mixing_that_all_the_gaussians_share():
    mixing = torch.eye(4).double() + 0.4 * torch.randn(4, 4)
    covariances = mixing @ torch.randn(12, 4).double().exp().diag_embed() @ mixing.T

    unmixed = (mllt(covariances, torch.rand(12) + 0.5, 200) @ mixing).abs()

    permutation = unmixed / unmixed.amax(1, keepdim=True)
    np.testing.assert_allclose(permutation @ permutation.T, np.eye(4), atol=1e-4)


def test_unit_covariances_approach_numpys():
    values, labels = clusters(units=2, frames=20_000)
    seen, counts, covariances = unit_covariances(values, 3 * labels)
    assert seen.tolist() == [0, 3]
    assert counts.tolist() == labels.bincount().tolist()
    np.testing.assert_allclose(covariances[1], np.cov(values[labels == 1].T), atol=0.005)


def test_splicing_repeats_the_edges():
    frames = torch.tensor([[[1.0, 10, 0], [2, 20, 0], [3, 30, 0]]])
    assert spliced(frames, 1, [1, 2]).tolist() == [[[10, 10, 20], [10, 20, 30], [20, 30, 30]]]


def test_transforms_compose():
    model, further = Transformed(None, torch.randn(2, 10), 1), torch.randn(2, 3)
    frames = torch.randn(2, 5, 3)
    expected = model.transformed(frames) @ further[:, 1:].T + further[:, 0]
    torch.testing.assert_close(model.followed_by(further).transformed(frames), expected)


def test_the_stage_trains_a_model_that_splits_saves_and_loads(train_tiny, tiny_corpus):
    folder, metrics = train_tiny(
        "model=gmm_hmm", "+model/transform=lda_mllt", "model.transform.dims=20"
    )
    recognizer = asr.load(folder / "model")
    assert metrics["test"]["wer"] < 20
    assert recognizer.acoustic.matrix.shape == (20, 1 + 7 * 13)
    assert recognizer.acoustic.components == 4
    assert [recognizer.transcribe(u.path).text for u in tiny_corpus.test] == [
        result.hypothesis for result in read_hypotheses(folder / "hypotheses.csv")
    ]
