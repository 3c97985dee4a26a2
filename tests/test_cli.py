import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from asr.cli import main

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["asr"])


def test_the_training_script_prints_a_summary_and_no_warnings(tiny_data, tmp_path):
    command = [sys.executable, ROOT / "train.py", "model=gmm_hmm", *tiny_data]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "synthetic" in done.stdout
    assert "Test WER" in done.stdout
    assert all(line.startswith(("Training", "  ")) for line in done.stderr.splitlines())
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
    assert len(list(tmp_path.glob("runs/*_gmm_hmm/model/model.json"))) == 1


def test_evaluation_repeats_the_result_of_training(hybrid_run, tiny_data):
    assert main(["evaluate", f"model_dir={hybrid_run}/model", "run_dir=again", *tiny_data]) == 0
    assert Path("again/hypotheses.csv").read_bytes() == (hybrid_run / "hypotheses.csv").read_bytes()
    assert json.loads(Path("again/metrics.json").read_text())["test"]["words"] == 16


def test_transcribe_names_a_bad_file_and_goes_on(hybrid_run, tiny_corpus, capsys):
    good = tiny_corpus.train[0]
    assert main(["transcribe", str(hybrid_run / "model"), "gone.wav", str(good.path)]) == 1
    out, err = capsys.readouterr()
    assert out == f"{good.path}\t{good.text}\n"
    assert "gone.wav" in err


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("train model=hybrid_mpl", "hybrid_mpl"),
        ("train model.em.iteratons=2", "iteratons"),
        ("train data=manifest", "data.root"),
        ("train data=manifest data.root=nowhere", "nowhere"),
        ("train seed=one", "seed"),
        ("train model.em.iterations=many", "iterations"),
        ("train +model.em.speed=2", "speed"),
        ("train features.analysis.count=40", "40"),
        ("train model.em.algorithm=magic", "magic"),
        ("evaluate", "model_dir"),
        ("evaluate model_dir=nowhere", "nowhere"),
    ],
)
def test_bad_input_gets_one_message(arguments, named, tiny_data, capsys):
    data = [] if "data=" in arguments else tiny_data
    assert main([*arguments.split(), *data]) == 1
    message = capsys.readouterr().err.split("asr: ")[1]
    assert named in message
    assert "Traceback" not in message


def test_results_are_utf8_in_any_locale(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert main(["g2p", "--language", "pt-br", "pé"]) == 0
    assert sys.stdout.buffer.getvalue().decode().split() == ["pé", "p", "E"]


def test_a_closed_pipe_ends_a_command_quietly(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["g2p", "--language", "pt-br", "pé"]) == 141
