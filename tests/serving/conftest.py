import contextlib

import numpy as np
import pytest
import soundfile

import asr
from asr.serving import Limits, Service, connections

from .protocols import MIB, MODEL, Running


@pytest.fixture(scope="module")
def model():
    return asr.load(MODEL)


@pytest.fixture(scope="module")
def word(tiny_corpus):
    """The samples of "quatro"."""
    return np.pad(soundfile.read(tiny_corpus.train[2].path, dtype="int16")[0], 800).tobytes()


@pytest.fixture
def start(model, monkeypatch, capfd, caplog):
    monkeypatch.setattr(connections, "_TICK", 0.01)
    with contextlib.ExitStack() as stack:

        def started(wake=None, **limits):
            service = Service(model, "model", None, 4 * MIB, 300, wake=wake)
            server = Running(service, Limits(**limits))
            monkeypatch.setattr(connections, "monotonic", lambda: server.now)
            server.thread.start()
            stack.callback(stopped, server)
            return server

        def stopped(server):
            for client in server.clients:
                client.close()
            server.server.should_exit = True
            server.run_clock_until(lambda: not server.thread.is_alive())

        yield started
    assert "Traceback" not in capfd.readouterr().err
    assert not [record for record in caplog.get_records("call") if record.name == "asyncio"]
