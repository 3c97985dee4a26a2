"""Sharing the CPUs among clients: whoever has had the least time goes first.

Each job has a thread, which waits for its turn whenever the work calls `give_way`.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, TypeVar

from asr.support.cpus import use_threads
from asr.support.turns import between_steps

Result = TypeVar("Result")

_TURN = 0.02  # seconds, at least, so that threads are not switched at every step
_LONG = 10.0  # seconds of work, past which jobs are equals, so that a new one stalls no old one
_THREADS = 1024  # each is started only if all others have a job


@dataclass
class Account:
    """The seconds that a client's jobs have run, less those between them.

    So a microphone stays near zero for days, and a file that is sent as a stream does not.
    """

    used: float = 0.0
    since: float = field(default_factory=lambda: monotonic())  # its turn began or ended


@dataclass(eq=False)
class _Job:
    account: Account
    may_run: threading.Event = field(default_factory=threading.Event)
    is_cancelled: bool = False


class _Cancelled(BaseException):
    """No `Exception`, which the work might take for one bad sentence and go on."""


class Turns:
    def __init__(self, cpus: int) -> None:
        self._cpus, self._jobs, self._lock = cpus, list[_Job](), threading.Lock()
        # A request has one thread, so its words do not depend on how many others there are.
        self._pool = ThreadPoolExecutor(_THREADS, initializer=lambda: use_threads(1))

    def __len__(self) -> int:
        """The jobs that run or wait."""
        return len(self._jobs)

    async def run(self, account: Account, work: Callable[..., Result], *arguments: Any) -> Result:
        """If this is cancelled, the work ends at its next step."""
        account.used = max(0.0, account.used - (monotonic() - account.since))
        job = _Job(account)
        try:
            return await asyncio.wrap_future(self._pool.submit(self._work, job, work, *arguments))
        except asyncio.CancelledError:
            with self._lock:
                job.is_cancelled = True
                job.may_run.set()
            raise

    def _work(self, job: _Job, work: Callable[..., Result], *arguments: Any) -> Result:
        between_steps.set(lambda: self._give_way(job))
        try:
            self._wait(job)
            return work(*arguments)
        finally:
            with self._lock:
                self._end_turn(job)
                self._deal()

    def _give_way(self, job: _Job) -> None:
        if job.is_cancelled or monotonic() - job.account.since >= _TURN:
            self._wait(job)

    def _wait(self, job: _Job) -> None:
        with self._lock:
            if job.is_cancelled:
                raise _Cancelled
            self._end_turn(job)
            self._jobs.append(job)  # behind its equals
            self._deal()
        job.may_run.wait()
        if job.is_cancelled:
            raise _Cancelled

    def _end_turn(self, job: _Job) -> None:
        if job in self._jobs:
            self._jobs.remove(job)
            job.may_run.clear()
            account, now = job.account, monotonic()
            account.used = min(account.used + now - account.since, 2 * _LONG)
            account.since = now

    def _deal(self) -> None:
        """One step of Whisper takes seconds, so a job need not wait for that of a much longer one.

        Each step needs memory, so only a few overlap in that way.
        """
        now = monotonic()
        running = [job for job in self._jobs if job.may_run.is_set()]

        def used(job: _Job) -> float:
            return min(job.account.used + (now - job.account.since) * job.may_run.is_set(), _LONG)

        for job in sorted((j for j in self._jobs if not j.is_cancelled), key=used)[: self._cpus]:
            is_shorter = any(2 * used(job) < used(other) for other in running)
            room = 2 * self._cpus + 2 if is_shorter else self._cpus
            if len(running) < room and not job.may_run.is_set():
                job.account.since = now
                job.may_run.set()
                running.append(job)
