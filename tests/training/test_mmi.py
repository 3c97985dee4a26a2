import itertools

import pytest
import torch

from asr.hmm.graph import compile_sentence
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.training.batches import Batch
from asr.training.neural.mmi import mmi_loss, unit_bigram

ALIGNMENTS = [torch.tensor(units) for units in ([1, 1, 2], [0, 1, 2, 2, 0], [2, 1])]


def rival_probability(path):
    pairs = [p for units in ALIGNMENTS for p in itertools.pairwise([None, *units.tolist(), None])]
    shares = [
        pairs.count(pair) / sum(first == pair[0] for first, _ in pairs)
        for pair in itertools.pairwise([None, *path, None])
    ]
    return torch.tensor(shares).prod()


def test_the_loss_and_its_gradient_match_a_sum_over_every_path():
    hmms = HmmSet({"a": [["a"]]}, [SILENCE, "a"], [1, 2], left_to_right([1, 2]), 0.0)
    graph, units = hmms.weighted(compile_sentence(["a"], hmms)).compacted()
    scores = torch.randn(2, 4, 3, requires_grad=True)
    batch = Batch(scores, torch.tensor([4, 1]), graph, units)  # the second is too short to count

    loss = mmi_loss(scores, batch, unit_bigram(ALIGNMENTS, 3), scale=0.5)

    def likelihood(path):
        return (0.5 * scores[0, range(4), path].sum()).exp()

    own = sum(0.5**4 * likelihood([1] * n + [2] * (4 - n)) for n in (1, 2, 3))
    every = itertools.product(range(3), repeat=4)
    expected = -(own / sum(rival_probability(p) * likelihood(p) for p in every)).log() / 0.5 / 5
    assert loss.item() == pytest.approx(expected.item(), abs=1e-5)
    torch.testing.assert_close(*(torch.autograd.grad(x, scores)[0] for x in (loss, expected)))
