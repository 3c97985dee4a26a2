import itertools
from types import SimpleNamespace

import pytest
import torch

from asr.training import governor


@pytest.mark.parametrize(("waiting", "left"), [(0.1, 4), (0.7, 3), (2.2, 2)])
def test_it_gives_up_the_threads_that_wait_and_takes_them_back(waiting, left, monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(governor, "time", SimpleNamespace(perf_counter=itertools.count().__next__))
    monkeypatch.setattr(governor, "queued_seconds", lambda: waiting * next(clock))
    torch.set_num_threads(4)
    try:
        (callback := governor.ThreadGovernor()).on_train_start()
        for _ in range(2):
            callback.on_train_batch_end(None, SimpleNamespace(automatic_optimization=True))
        assert torch.get_num_threads() == left
        callback.on_train_end()
        assert torch.get_num_threads() == 4
    finally:
        torch.set_num_threads(1)
