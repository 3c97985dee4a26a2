import csv
import json
import re
import subprocess
import sys
from urllib.parse import unquote

import pytest
import yaml

from asr.cli import main
from asr.scoring.error_rates import Result
from asr.scoring.hypotheses import write_hypotheses


@pytest.fixture
def finish(tmp_path):
    """Write a run folder whose test set has ten words, the first so many of them wrong."""

    def finished(folder, wrong, model="a", speaker=None, audio_bytes=100, seconds=2, **overrides):
        folder = tmp_path / folder
        said = [
            Result(f"{speaker}{i}.wav", "sim", "não" if i < wrong else "sim") for i in range(10)
        ]
        write_hypotheses(folder / "hypotheses.csv", said)
        settings = {"model": model, "features": "mfcc"} | overrides
        config = settings | {"run_dir": str(folder), "data": {"leave_out": speaker}}
        test = {"wer": 10 * wrong, "words": 10, "decode_seconds": 0.05, "audio_bytes": audio_bytes}
        metrics = {"test": test, "parameters": 1000, "train_seconds": seconds, "settings": settings}
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        (folder / "metrics.json").write_text(json.dumps(metrics))

    return finished


def compared(folder, *columns):
    assert main(["compare", str(folder)]) == 0
    with (folder / "comparison.csv").open(encoding="utf-8") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_speakers_left_out_are_pooled_and_paired(finish, tmp_path):
    finish("0", 4, "a", "ana", seconds=1)
    finish("1", 3, "a", "bia", seconds=2)
    finish("deeper/2", 0, "b", "bia")
    finish("deeper/3", 1, "b", "ana")
    columns = "system", "runs", "words", "wer", "p_value", "train_seconds", "decode_ms"
    assert compared(tmp_path, *columns) == [
        ("model=b", "2", "20", "5.0", "", "2.0", "5.0"),
        ("model=a", "2", "20", "35.0", str(2 / 2**6), "1.5", "5.0"),
    ]
    assert (tmp_path / "comparison.html").read_text("utf-8").count("<circle") == 2 * 3


def test_the_page_links_to_each_runs_report(finish, tmp_path):
    for name, speaker in (("a #1", "<ana>"), ("ação", "bia"), ("no report", "cid")):
        finish(f"runs/{name}", 1, speaker=speaker)
        if speaker != "cid":
            (tmp_path / "runs" / name / "report.html").write_text(speaker)
    assert main(["compare", str(tmp_path / "runs"), f"--output={tmp_path}/out"]) == 0
    page = (tmp_path / "out/comparison.html").read_text("utf-8")
    links = re.findall('<a href="([^"# ]*)">(.*?)</a>', page)
    found = [(text, (tmp_path / "out" / unquote(address)).read_text()) for address, text in links]
    assert found == [("&lt;ana&gt;", "<ana>"), ("bia", "bia")]


def test_pooled_runs_have_a_mean_and_a_deviation(finish, tmp_path):
    for wrong, speaker in enumerate(["ana", "bia", "cid"], 1):
        finish(speaker, wrong, speaker=speaker)
    finish("alone", 5, "b")
    columns = "word_rate_mean", "word_rate_sd", "sentence_seconds_sd"
    assert compared(tmp_path, *columns) == [("80.0", "10.0", "0.0"), ("", "", "")]


def test_other_test_sets_are_not_paired(finish, tmp_path):
    finish("0", 1, "a")
    finish("1", 2, "b", speaker="ana")
    finish("2", 3, "c", audio_bytes=999)
    finish("3", 4, "d")
    assert compared(tmp_path, "system", "test_set", "p_value") == [
        ("model=a", "1", ""),
        ("model=d", "1", "0.25"),
        ("model=b data.leave_out=ana", "2", ""),
        ("model=c", "3", ""),
    ]


def test_a_repeated_run_is_not_counted_twice_in_one_row(finish, tmp_path):
    finish("first", 1, speaker="ana")
    finish("again", 2, speaker="ana")
    assert compared(tmp_path, "system", "words") == [
        (f"model=a ({tmp_path / name})", "10") for name in ("first", "again")
    ]


def test_labels_stay_text(finish, tmp_path, capsys):
    finish("0", 1, "gmm_hmm", note="<b>|*x*")
    finish("1", 2, "b")
    assert main(["compare", "--markdown", str(tmp_path)]) == 0
    assert r"| model=gmm_hmm note=\<b\>\|\*x\* |      10.00 |" in capsys.readouterr().out
    page = (tmp_path / "comparison.html").read_text("utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


@pytest.mark.parametrize("damaged", ["metrics.json", "config.yaml", "hypotheses.csv"])
def test_a_damaged_run_is_named(damaged, finish, tmp_path, capsys):
    finish("run", 1)
    (tmp_path / "run" / damaged).write_text("[1")
    assert main(["compare", str(tmp_path)]) == 1
    assert str(tmp_path / "run" / damaged) in capsys.readouterr().err


def test_a_folder_without_runs_is_named(tmp_path, capsys):
    assert main(["compare", str(tmp_path)]) == 1
    assert f"No run in {tmp_path}" in capsys.readouterr().err


def test_comparing_imports_no_training_library(finish, tmp_path):
    finish("run", 1)
    code = "import sys, asr.cli; assert not asr.cli.main(); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "compare", tmp_path], check=True)
