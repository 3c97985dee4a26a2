"""The order in which jobs run, by a clock that only their steps advance."""

import asyncio
import threading

import numpy as np
import pytest
import soundfile

from asr.media.channels import separate_voices
from asr.serving import turns
from asr.serving.turns import Account, Turns
from asr.support.turns import between_steps, give_way


class Bench:
    """One CPU. Each step waits until the test lets it end."""

    def __init__(self):
        self.now, self.turns, self.stepping, self.tasks = 0.0, Turns(1), {}, {}

    async def start(self, name, steps, account=None):
        def work():
            for _ in range(steps):
                give_way()
                self.stepping[name] = ended = threading.Event()
                assert ended.wait(30)

        self.tasks[name] = asyncio.create_task(self.turns.run(account or Account(), work))
        await self.settle()

    async def step(self, name=None, seconds=1.0):
        """End that job's step, or that of the only one that runs."""
        (name,) = [name] if name else self.stepping
        self.now += seconds
        self.stepping.pop(name).set()
        await self.settle()
        return name

    async def settle(self):
        for _ in range(30_000):
            await asyncio.sleep(0.001)
            with self.turns._lock:
                jobs = self.turns._jobs
                is_still = sum(job.may_run.is_set() for job in jobs) == len(self.stepping)
                alive = [name for name, task in self.tasks.items() if not task.done()]
                if is_still and len(jobs) == len({*alive, *self.stepping}):
                    return
        pytest.fail("The jobs did not settle.")

    async def rest(self):
        order = ""
        while self.stepping:
            order += await self.step(min(self.stepping))
        return order


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(turns, "monotonic", lambda: own.now)
    own = Bench()
    with asyncio.Runner() as runner:
        own.run = runner.run
        yield own


def test_a_short_job_starts_within_a_long_ones_step_and_keeps_the_cpu(bench):
    bench.run(bench.start("a", 3))
    bench.run(bench.start("b", 3))
    assert [bench.run(bench.step(seconds=4)) for _ in range(2)] == ["a", "b"]
    bench.run(bench.start("s", 3))
    assert bench.stepping.keys() == {"a", "s"}
    bench.run(bench.step("a", 0.1))
    assert bench.run(bench.rest()).startswith("sss")


def test_long_jobs_alternate_whatever_their_ages(bench):
    bench.run(bench.start("a", 4))
    bench.run(bench.step(seconds=1000))
    bench.run(bench.start("b", 3))
    bench.run(bench.step("a", 0.1))
    bench.run(bench.step("b", 11))
    assert bench.run(bench.rest()) == "abab"


def test_a_short_jobs_end_does_not_start_a_second_long_step(bench):
    bench.run(bench.start("a", 2))
    bench.run(bench.start("b", 2))
    assert [bench.run(bench.step(seconds=4)) for _ in range(2)] == ["a", "b"]
    bench.run(bench.start("s", 1))
    bench.run(bench.step("s"))
    assert bench.run(bench.step()) == "a"
    assert bench.run(bench.rest()) == "b"


def test_a_crowd_does_not_run_at_once(bench):
    for name in "abcdef":
        bench.now += 1
        bench.run(bench.start(name, 1))
    assert bench.stepping.keys() == {*"abcd"}
    assert bench.run(bench.rest()) == "abcdef"


@pytest.mark.parametrize(("gap", "used"), [(2, 1), (0, 5)])
def test_a_microphone_is_charged_only_for_its_last_block(gap, used, bench):
    account = Account()
    for _ in range(5):
        bench.now += gap
        bench.run(bench.start("m", 1, account))
        bench.run(bench.step())
    assert account.used == used


def test_cancelled_jobs_take_no_further_step(bench):
    for name in "abc":
        bench.run(bench.start(name, 3))
    for name in "ab":
        bench.tasks[name].cancel()
    bench.run(bench.settle())
    assert bench.run(bench.rest()) == "accc"
    assert not len(bench.turns)


def test_comparing_channels_gives_way(tmp_path):
    soundfile.write(tmp_path / "call.wav", np.zeros((8000 * 3, 2)), 8000)
    steps = []
    token = between_steps.set(lambda: steps.append(1))
    separate_voices(tmp_path / "call.wav")
    between_steps.reset(token)
    assert len(steps) == 3
