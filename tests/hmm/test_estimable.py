import math

import pytest
import torch
from torch.testing import assert_close

from asr.hmm.estimable import reestimated


def test_floors_forbidden_outcomes_and_unseen_rows():
    old = torch.tensor([[0.5, 0.5, 0.0], [0.2, 0.3, 0.5], [0.2, 0.3, 0.5]]).log()
    counts = torch.tensor([[9.0, 0.0, 5.0], [0.0, 0.0, 0.0], [0.0, 10.0, 90.0]]).double()
    expected = torch.tensor([[0.9, 0.1, 0.0], [0.2, 0.3, 0.5], [0.1, 0.1, 0.8]])
    assert_close(reestimated(old, counts, 0.1).exp(), expected)


@pytest.mark.parametrize("floor", [1e-4, 0.05, 0.9])
def test_rows_sum_to_one_and_respect_the_floor(floor):
    counts = torch.rand(50, 8).double() ** 12 + 1e-5
    updated = reestimated(torch.full((50, 8), -math.log(8)), counts, floor).exp()
    assert_close(updated.sum(1), torch.ones(50))
    assert updated.min() >= min(floor, 1 / 8) * (1 - 1e-6)
