import itertools
import math

import pytest
import torch
from torch.testing import assert_close

from asr.decoding.continuous import Language, OnePass, forced
from asr.decoding.decision_fusion import DecisionFusion
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.hmm.product import product_hmms
from asr.models.base import AcousticModel
from asr.models.fusion.multi_stream import FeatureFusion, MultiStream, ProductStreams
from asr.models.fusion.reliability import Reliability
from asr.models.fusion.stream_weights import Gate, SnrWeights
from asr.models.neural.tdnn import HybridTdnn, MouthConvolutions, Tdnn
from asr.text.grammar.word_pairs import word_loop

SIZES, UNITS = [1, 3, 4], 8


class Given(AcousticModel):
    """The frames are the scores."""

    def forward(self, frames, units=None):
        return frames


def random_hmms(**options):
    table = (torch.tensor(left_to_right(SIZES)) + torch.randn(UNITS, 5)).log_softmax(1)
    return HmmSet({"a": [["a"]], "b": [["b"]]}, [SILENCE, "a", "b"], SIZES, table, **options)


def frames_of(heard, seen, clarity=10.0, visible=1.0):
    return torch.cat([heard, seen, torch.tensor([clarity, visible]).expand(len(heard), 2)], 1)


def fused(kind, weight, *more):
    return kind(Given(), Given(), UNITS, SnrWeights.fixed(weight), *more)


def decoded(frames, hmms, acoustic, kind=OnePass):
    best = kind(Language.of(word_loop(["a", "b"])), math.inf, lm_scale=1.0)(frames, hmms, acoustic)[
        0
    ]
    return [(word.label, word.start, word.end) for word in best.words], round(best.score, 2)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_asynchrony_the_product_is_the_synchronous_hmm(seed):
    torch.manual_seed(seed)
    hmms, frames = random_hmms(), frames_of(*3 * torch.randn(2, 30, UNITS))
    product, pairs = product_hmms(hmms, hmms, 0.3, 0)
    assert decoded(frames, product, fused(ProductStreams, 0.3, pairs)) == decoded(
        frames, hmms, fused(MultiStream, 0.3)
    )


@pytest.mark.parametrize("asynchrony", [0, 1, 2])
@pytest.mark.parametrize("weight", [0, 1])
def test_weights_of_one_and_zero_give_the_single_streams(weight, asynchrony):
    audio, video, (heard, seen) = random_hmms(), random_hmms(), 3 * torch.randn(2, 30, UNITS)
    product, pairs = product_hmms(audio, video, weight, asynchrony)
    model = fused(ProductStreams, weight, pairs) if asynchrony else fused(MultiStream, weight)
    alone = decoded(heard, audio, Given()) if weight else decoded(seen, video, Given())
    assert decoded(frames_of(heard, seen), product, model) == alone


def scored_paths(hmms, scores):
    """Every path through the word b, whose states are 4 to 7."""
    for moves in itertools.combinations(range(1, len(scores)), 3):
        path = [sum(frame >= move for move in moves) for frame in range(len(scores))]
        steps = sum(hmms.log_transitions[4 + i, j] for i, j in itertools.pairwise([*path, -1]))
        yield path, float(steps + sum(scores[frame, 4 + state] for frame, state in enumerate(path)))


@pytest.mark.parametrize("asynchrony", [0, 1, 3])
def test_the_product_matches_enumeration(asynchrony):
    audio, video = random_hmms(silence_probability=0), random_hmms(silence_probability=0)
    heard, seen = 3 * torch.randn(2, 7, UNITS)
    expected = max(
        0.4 * first + 0.6 * second
        for (one, first), (other, second) in itertools.product(
            scored_paths(audio, heard), scored_paths(video, seen)
        )
        if all(abs(i - j) <= asynchrony for i, j in zip(one, other, strict=True))
    )
    product, pairs = product_hmms(audio, video, 0.4, asynchrony)
    [found] = forced(["b"])(frames_of(heard, seen), product, fused(ProductStreams, 0.4, pairs))
    assert found.score == pytest.approx(expected, abs=1e-3)


def test_the_product_keeps_tied_states():
    tying = torch.arange(UNITS).view(-1, 1, 1, 1).repeat(1, 3, 3, 1)
    tying[1, 2] = UNITS  # the first state of a, after b
    hmms = random_hmms(tying=tying)
    product, pairs = product_hmms(hmms, hmms, 0.5, 1)
    assert pairs[:, product.units_of("a", "b")[:3]].T.tolist() == [[8, 8], [8, 2], [2, 8]]
    assert product_hmms(hmms, hmms, 0.5, 0)[1].tolist() == [[*range(9)]] * 2


def test_decision_fusion_ranks_by_the_weighted_scores_of_whole_sentences():
    hmms, (heard, seen) = random_hmms(), 2 * torch.randn(2, 7, UNITS)
    language = Language.of(word_loop(["a", "b"]))
    every = OnePass(language, math.inf, lm_scale=1.0, n_best=10)
    first, second = (
        {tuple(w.label for w in h.words): h.score for h in every(s, hmms, Given())}
        for s in (heard, seen)
    )
    expected = sorted((0.3 * first[words] + 0.7 * second[words] for words in first), reverse=True)
    found = DecisionFusion(**every.arguments())(
        frames_of(heard, seen), hmms, fused(MultiStream, 0.3)
    )
    assert [h.score for h in found] == pytest.approx(expected, abs=1e-3)
    assert len(found) > 3


@pytest.mark.parametrize("weights", [SnrWeights.fixed(0.4), Gate(), Reliability([0])])
def test_an_absent_stream_gets_no_weight(weights):
    model = MultiStream(Given(), Given(), UNITS, weights, lag=4)
    heard, seen = 9 * torch.randn(2, 5, UNITS)
    assert_close(model(frames_of(heard, seen, visible=0.0)[None])[0], heard)
    assert_close(model(frames_of(heard, seen, clarity=0.0)[None])[0], seen)
    assert model.to("meta")(frames_of(heard, seen)[None].to("meta")).shape == (1, 5, UNITS)


@pytest.mark.parametrize("lag", [-6, 0, 4])
def test_lips_that_are_out_of_step_are_moved_back(lag):
    heard = 5 * torch.randn(40, UNITS)
    model = MultiStream(Given(), Given(), UNITS, SnrWeights.fixed(0.0), lag=7)
    frames = torch.stack([frames_of(heard, heard.roll(own, 0)) for own in (lag, 2)])
    assert_close(model(frames)[:, 6:-6], heard[6:-6].expand(2, -1, -1))


def test_the_cues_of_two_streams_that_are_sure_and_disagree():
    heard, seen = 50 * torch.eye(4)[torch.tensor([[[1, 2]], [[0, 0]]])]
    cues = Reliability([0], step=1).cues(heard, seen)[0, 1]
    speaking, frozen_pause = [0, -1, 0], [0, 1, math.log(1e-4) / 5]
    assert cues.tolist() == pytest.approx(
        [*speaking, *frozen_pause, 0, math.log(0.1) / 3], abs=1e-4
    )


def test_feature_fusion_shows_one_model_both_streams():
    heard, seen = torch.randn(2, 5, UNITS)
    scores = fused(FeatureFusion, 0).streams(frames_of(heard, seen)[None])
    assert_close(scores.seen[0], torch.cat([heard, seen], 1))


def test_weights_are_interpolated_by_clarity_or_by_a_known_snr():
    table = SnrWeights([-5, 5, "clean"], [4.0, 8.0, 28.0], [0.2, 0.4, 0.9])
    found = table(None, None, torch.tensor([1.0, 6.0, 8.0, 18.0, 50.0]))
    assert found.tolist() == pytest.approx([0.2, 0.3, 0.4, 0.65, 0.9])
    assert [table.at(snr) for snr in (-9, 0, "clean")] == pytest.approx([0.2, 0.3, 0.9])


@pytest.mark.parametrize("length", [1, 6, 13])
def test_the_mouth_network_scores_each_frame_from_its_own_phase(length):
    tdnn = Tdnn(
        torch.zeros(1), torch.ones(1), 3, 8, [1, 2], 3, 0.0, True, MouthConvolutions(7, 5, [4])
    )
    network = HybridTdnn(tdnn, torch.randn(3)).eval()
    frames = torch.randn(2, 3 * length, 35)
    for phase in range(3):
        expected = network.logits(frames[:, phase::3]).log_softmax(2) - network.log_priors
        assert_close(network(frames)[:, phase::3], expected)
    assert network(frames[:, :length], torch.tensor([2])).shape == (2, length, 1)
