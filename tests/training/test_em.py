from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch
from hmmlearn.hmm import GaussianHMM

from asr.data.utterance import Utterance
from asr.features.base import FrontEnd
from asr.features.cache import Example
from asr.recognition.recognizer import Recognizer
from asr.training.run import Run
from asr.training.stages.generative import flat_start, reestimate
from asr.training.stages.topology import make_hmms


def examples(word, levels, count=40):
    """Each level lasts a geometric number of frames, 5 on average."""
    durations = torch.empty(count, len(levels)).geometric_(0.2).long()
    means = [torch.tensor(levels).repeat_interleave(row)[:, None] for row in durations]
    utterance = Utterance(Path(f"{word}.wav"), word)
    return [Example(utterance, mean + 0.5 * torch.randn(len(mean), 2)) for mean in means]


def started(run, **topology):
    return flat_start(make_hmms(Recognizer(FrontEnd(8000, 0.01, [2]), None), run, **topology), run)


@pytest.mark.parametrize("algorithm", ["baum_welch", "viterbi"])
@pytest.mark.parametrize("components", [1, 3])
def test_likelihood_never_falls(algorithm, components):
    run = Run(examples("up", [0.0, 2.0, 4.0]) + examples("down", [3.0, 1.0, 0.0], 9))
    recognizer = started(run, states=3, max_jump=2)
    allowed = np.isfinite(recognizer.hmms.log_transitions)

    recognizer = reestimate(recognizer, run, 6, components, algorithm)

    curve = run.journal.curves["/log_likelihood_per_frame"]
    for size in range(0, len(curve), 6):  # a split may lose a little
        assert all(b >= a - 1e-5 for a, b in pairwise(curve[size : size + 6]))
    assert curve[-1] > curve[0] + 1
    assert np.array_equal(np.isfinite(recognizer.hmms.log_transitions), allowed)


def test_known_parameters_are_recovered():
    run = Run(examples("up", [0.0, 3.0, 6.0], 300))
    recognizer = reestimate(started(run, states=3, silence_probability=0), run, 10)
    gaussians = recognizer.acoustic.gaussians
    np.testing.assert_allclose(gaussians.means[1:, 0, 0], [0, 3, 6], atol=0.05)
    np.testing.assert_allclose(gaussians.variances[1:], 0.25, rtol=0.12)
    np.testing.assert_allclose(
        np.exp(recognizer.hmms.log_transitions[1:].diagonal()), 0.8, atol=0.03
    )


def test_one_iteration_matches_hmmlearn():
    run = Run(examples("up", [0.0, 1.0, 2.0]))
    recognizer = reestimate(started(run, states=3, silence_probability=0), run, 2)
    gaussians, table = (
        recognizer.acoustic.gaussians,
        torch.tensor(recognizer.hmms.log_transitions).exp(),
    )
    # hmmlearn may end anywhere, so a fourth state emits a marker that closes each sequence.
    peer = GaussianHMM(4, n_iter=1, init_params="", params="tmc", covars_prior=0, min_covar=0)
    peer.startprob_ = np.eye(4)[0]
    peer.transmat_ = np.vstack([table[1:], np.eye(4)[3]])
    peer.means_ = np.vstack([gaussians.means[1:, 0], [100, 100]])
    peer.covars_ = np.vstack([gaussians.variances[1:, 0], [1, 1]])
    closed = [np.vstack([example.frames, [99, 99], [101, 101]]) for example in run.train]
    peer.fit(np.vstack(closed), [len(frames) for frames in closed])

    reestimate(recognizer, run, 1)

    np.testing.assert_allclose(gaussians.means[1:, 0], peer.means_[:3], atol=1e-4)
    np.testing.assert_allclose(gaussians.variances[1:, 0], peer._covars_[:3], atol=1e-4)
    np.testing.assert_allclose(
        np.exp(recognizer.hmms.log_transitions[1:]), peer.transmat_[:3], atol=1e-4
    )


def test_a_word_without_usable_data_is_reported_and_stays_finite():
    run = Run(
        [
            *examples("up", [0.0, 2.0, 4.0]),
            Example(Utterance(Path("x.wav"), "rare"), torch.ones(2, 2)),
        ]
    )
    recognizer = reestimate(started(run, states=3), run, 3, components=2)
    notes = " ".join(run.journal.notes)
    assert "x.wav is too short for its transcript 'rare', which needs 3 frames: it has 2" in notes
    assert "rare[1], rare[2], rare[3]" in notes
    assert recognizer.acoustic(torch.randn(1, 4, 2)).isfinite().all()
