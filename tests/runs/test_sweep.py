import json
import math
import sys
import threading
from pathlib import Path

import pytest
import yaml
from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams.backend_context import Context

from asr.cli import main
from asr.runs import pipeline


@pytest.fixture
def sweep(tiny_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["asr"])
    quick = ["model=gmm_hmm", "model.warm_up.iterations=1", "model.em.iterations=1", "run_dir=out"]
    return lambda *arguments: main(["train", "-m", *tiny_data, *quick, *arguments])


def jobs():
    return sorted(path.name for path in Path("out").iterdir() if path.is_dir())


def metrics(job):
    return json.loads(Path("out", job, "metrics.json").read_text("utf-8"))


def test_a_failed_job_is_named_and_the_others_are_compared(sweep, capsys):
    threads = threading.active_count()
    assert sweep("model.em.components=1,0,2") == 1

    out, err = capsys.readouterr()
    assert jobs() == ["000_components-1", "001_components-0", "002_components-2"]
    assert metrics(jobs()[2])["name"] == "model.em.components=2"
    labels = sorted(line.split()[0] for line in out.splitlines())
    assert labels == ["System", "model.em.components=1", "model.em.components=2"]
    assert "1 of 3 jobs failed:\n  out/001_components-0: iterations and components" in err
    assert "Traceback" not in err
    assert threading.active_count() <= threads + 1  # tqdm's monitor


def test_a_second_sweep_keeps_the_first_and_tensorboard_shows_all_columns(sweep):
    assert sweep("model.em=null") == sweep("model.em.components=1") == 0
    assert jobs() == ["000", "000_2"]

    events = plugin_event_multiplexer.EventMultiplexer().AddRunsFromDirectory("out")
    events.Reload()
    provider = data_provider.MultiplexerDataProvider(events, "out")
    board, request = Context(TBContext(data_provider=provider)), RequestContext()
    runs = board.hparams_metadata(request, "")
    listed = board.hparams_from_data_provider(request, "", None)
    experiment = board.experiment_from_metadata(request, "", True, runs, listed)
    assert sorted(runs) == jobs()
    columns = {column.name for column in experiment.hparam_infos}
    assert {"model", "features", "decoder", "data", "model.em", "model.em.components"} <= columns
    assert "test/wer" in {metric.name.tag for metric in experiment.metric_infos}


def test_every_speaker_is_left_out_even_after_a_bug(sweep, monkeypatch, capsys):
    left_out = []

    def broken(config, settings):
        left_out.append(config.data.leave_out)
        raise ZeroDivisionError("oops")

    monkeypatch.setattr(pipeline, "train", broken)
    assert (
        sweep("data.leave_out=all", *(f"data.{s}_voices=1" for s in ("train", "dev", "test"))) == 1
    )
    assert left_out == ["m1", "m3", "m6"]
    assert capsys.readouterr().err.count("ZeroDivisionError: oops (error.txt") == 3


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
def test_parallel_launchers(launcher, sweep, capsys):
    assert sweep(*f"hydra/launcher={launcher}".split(), "model.em.components=0,1") == 1
    assert "jobs failed:\n  out/000_components-0: iterations" in capsys.readouterr().err
    assert metrics("001_components-1")["test"]["wer"] < 20


def test_a_search_finds_the_lowest_dev_wer_despite_failures(sweep):
    options = "search=gmm_hmm", "hydra.sweeper.n_trials=4", "model.em.components=choice(0,1)"
    assert sweep(*options) == 1
    finished = [job for job in jobs() if Path("out", job, "metrics.json").exists()]
    found = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert len(finished) < len(jobs()) == 4
    assert found["best_value"] == min(metrics(job)["dev"]["wer"] for job in finished)
    assert found["best_params"]["model.em.components"] == 1


def test_a_search_keeps_its_trials_in_sqlite_and_can_go_on(sweep, monkeypatch, capsys):
    import optuna

    def scored(config, settings):
        if config.model.em.components == 0:
            raise ZeroDivisionError
        return {"dev": {"wer": 7.0}}

    monkeypatch.setattr(pipeline, "train", scored)
    url, search = "sqlite:///out/study.db", ("search=gmm_hmm", "hydra.sweeper.n_trials=1")
    for components in (0, 1):
        stored = f"hydra.sweeper.storage={url}", "hydra.sweeper.study_name=mine"
        sweep(*search, *stored, f"model.em.components={components}")
    assert [trial.value for trial in optuna.load_study("mine", url).trials] == [math.inf, 7.0]
    Path("text.db").write_text("This is no database, but it is long enough to pass for one.")
    assert sweep(*search, "hydra.sweeper.storage=sqlite:///text.db") == 1
    assert "Cannot use the database" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("argument", "named"),
    [("run_dir=a,b", "one plain folder"), ("run_dir=file/out", "file/out"), ("seed=[", "not '['")],
)
def test_bad_input_gets_one_message(argument, named, sweep, capsys):
    Path("file").touch()
    assert sweep(argument) == 1
    assert named in capsys.readouterr().err


def test_every_fold_is_tested_and_pooled(sweep, capsys):
    assert sweep("data.folds=2", "data.fold=all") == 0
    assert jobs() == ["000_fold-1", "001_fold-2"]
    _, row = capsys.readouterr().out.splitlines()
    a, b = (100 - metrics(job)["test"]["wer"] for job in jobs())
    assert f"{(a + b) / 2:.2f} (sd {abs(a - b) / 2**0.5:.2f})" in row
    aligned = Path("out", jobs()[0], "aligned.txt").read_text("utf-8")
    assert f"Total: {a:.2f}%" in aligned


@pytest.mark.parametrize(
    "arguments",
    ["data.fold=all", "data.fold=1", "data.folds=2", "data.folds=2 data.fold=1 data.leave_out=m1"],
)
def test_half_a_cross_validation_is_refused(arguments, sweep, capsys):
    assert sweep(*arguments.split()) == 1
    assert "data.fold" in capsys.readouterr().err.splitlines()[-1]
