"""A run that is told to stop says so by its status, and the same command goes on."""

import json
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from asr.cli import main
from asr.runs import pipeline, stopping
from asr.runs.processes import in_processes
from asr.training import fitting

QUICK = "model=gmm_hmm", "model.warm_up.iterations=1", "model.em.iterations=2", "confidence=null"


@pytest.fixture
def train(tiny_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["asr"])
    monkeypatch.setattr(stopping, "_GRACE", 600)
    return lambda *arguments: main(["train", *tiny_data, *QUICK, *arguments])


@pytest.fixture(autouse=True)
def _hears_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job does not
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def after_an_epoch(monkeypatch):
    """Do something once, within Lightning's loop, when a checkpoint of that path is saved."""
    save, pending = fitting._EpochCheckpoint.on_train_epoch_end, {}

    def saved(self, *arguments):
        save(self, *arguments)
        for pattern in [*filter(self.path.match, pending)]:
            pending.pop(pattern)()

    monkeypatch.setattr(fitting._EpochCheckpoint, "on_train_epoch_end", saved)
    return pending.__setitem__


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_a_signal_gives_its_status_and_the_way_to_resume(
    number, status, train, after_an_epoch, capsys
):
    before = signal.getsignal(number)
    after_an_epoch("em.1.ckpt", lambda: signal.raise_signal(number))
    assert train() == status
    assert signal.getsignal(number) == before
    setting = capsys.readouterr().err.split("To resume, repeat the command with ")[1].strip()
    assert train(setting) == 0
    assert "goes on after epoch 1" in capsys.readouterr().err


def test_in_python_the_signals_stay_the_callers(train_tiny, after_an_epoch):
    before, during = signal.getsignal(signal.SIGTERM), []

    def interrupt():
        during.append(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGINT)

    after_an_epoch("warm_up.1.ckpt", interrupt)
    with pytest.raises(KeyboardInterrupt):
        train_tiny(*QUICK)
    assert during == [before]
    assert signal.getsignal(signal.SIGINT) == signal.default_int_handler


def test_a_signal_that_a_library_swallows_still_counts():
    def work():
        with suppress(BaseException):
            signal.raise_signal(signal.SIGTERM)

    assert stopping.stoppable(work, str) == 143


def test_a_rank_that_gets_the_signal_first_is_no_crash():
    def work():
        in_processes(signal.raise_signal, [(signal.SIGTERM,)])

    assert stopping.stoppable(work, str) == 143


def test_a_sweep_stops_and_goes_on_without_its_finished_jobs(train, after_an_epoch, capsys):
    sweep = "-m", "seed=0,1,2", "run_dir=out"
    after_an_epoch("001*/*/*/em.1.ckpt", lambda: signal.raise_signal(signal.SIGTERM))
    assert train(*sweep) == 143
    out, err = capsys.readouterr()
    assert (len(out.splitlines()), "failed" in err) == (2, False)
    first = Path("out/000_seed-0/metrics.json").read_text()

    assert train(*sweep) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 4
    assert "goes on after epoch 1" in err
    assert Path("out/000_seed-0/metrics.json").read_text() == first
    assert [*sorted(path.name for path in Path("out").glob("0*"))] == [
        f"00{seed}_seed-{seed}" for seed in range(3)
    ]


def test_a_second_run_in_the_same_folder_is_refused(train, after_an_epoch, configure, tiny_data):
    def second():
        with pytest.raises(pipeline.AsrError, match="Another run is using out"):
            pipeline.train(config)
        refused.append(True)

    config, refused = configure(*tiny_data, *QUICK, "run_dir=out", "overwrite=true"), []
    after_an_epoch("em.1.ckpt", second)
    assert train("run_dir=out") == 0
    assert refused
    assert json.loads(Path("out/metrics.json").read_text())["name"] == "gmm_hmm"
