import torch
from torch.testing import assert_close

from asr.data.batching import pad_frames
from asr.models.neural.hybrid import HybridMlp, window_offsets
from asr.models.neural.mlp import Mlp


def network():
    mlp = Mlp(torch.randn(5, 3), torch.ones(5, 3), 4, [8])
    return HybridMlp([mlp], [4], window_offsets(2, 2), torch.randn(4).log_softmax(0))


def test_scores_times_priors_are_posteriors():
    model = network()
    assert_close((model(torch.randn(2, 6, 3)) + model.log_priors).exp().sum(2), torch.ones(2, 6))


def test_an_utterance_scores_the_same_in_a_batch_as_alone():
    model, short = network(), torch.randn(3, 3)
    together = model(pad_frames([torch.randn(9, 3), short])[0])
    assert_close(together[1, :3], model(short[None])[0])
