"""Settings as people type them, and runs that are never stale or damaged in silence."""

import errno
import json
import shutil
import sys
from dataclasses import replace

import pytest
from tensorboard.summary.writer.record_writer import RecordWriter

import asr
from asr.cli import main
from asr.data.readers.manifest import write_manifest
from asr.errors import AsrError
from asr.runs.overrides import as_typed, parsed
from asr.training.checkpoints import Checkpoints

QUICK = ["model=gmm_hmm", "model.em.components=1", "model.em.iterations=1", "trainer=cpu"]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["asr"])


@pytest.fixture
def corpus_in(tiny_corpus, tmp_path):
    def settings(name, speakers=("ana", "rui")):
        (folder := tmp_path / name).mkdir()
        named = (replace(u, speaker=speakers[n // 20]) for n, u in enumerate(tiny_corpus.train))
        write_manifest(folder / "train.csv", named)
        write_manifest(folder / "test.csv", [replace(u, speaker="") for u in tiny_corpus.test])
        return *QUICK, "data=manifest", f"data.root={name}"

    return settings


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("gravações", "gravações"),
        ("corpus (1)", "corpus (1)"),
        ("it's, she said", "it's, she said"),
        ("a=b&c", "a=b&c"),
        ("[não,sim]", ["não", "sim"]),
        ("'não'", "não"),
        ("3", 3),
    ],
)
def test_values_need_no_quotes(typed, value):
    assert parsed([as_typed(f"name={typed}")])[0].value() == value


def test_a_sweep_over_such_values():
    assert [*parsed([as_typed("name=é,b (1)")])[0].sweep_string_iterator()] == ["'é'", "'b (1)'"]


@pytest.mark.parametrize("name", ["gravações (1)", "a,b", "007", "${oc.env:HOME}"])
def test_any_folder_is_trained_on_and_its_run_evaluated(name, corpus_in, tmp_path, monkeypatch):
    assert main(["train", *corpus_in(name), "run_dir=saída"]) == 0
    monkeypatch.chdir(name)
    assert main(["evaluate", "../saída", "run_dir=../again"]) == 0
    first, again = ((tmp_path / run / "hypotheses.csv").read_text() for run in ("saída", "again"))
    assert first == again


def test_a_runs_config_cannot_name_code(hybrid_run, tmp_path, capsys):
    shutil.copytree(hybrid_run, "run")
    (tmp_path / "run/config.yaml").write_text("data: {_target_: os.mkdir, path: made}")
    assert main(["evaluate", "run"]) == 1
    assert "not asr's own" in capsys.readouterr().err


def test_multirun_may_stand_anywhere(tiny_data, tmp_path):
    assert main(["train", *QUICK, "-m", *tiny_data, "seed=1,2", "run_dir=sweep"]) == 0
    assert len([*tmp_path.glob("sweep/*/metrics.json")]) == 2


def test_a_misspelt_setting_is_refused(capsys):
    assert main(["train", "+langauge=en"]) == 1
    assert "Did you mean language?" in capsys.readouterr().err


def test_speakers_names_stay_text(corpus_in, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("SECRET", "leaked")
    settings = corpus_in("corpus", ["${oc.env:SECRET}", "a\x1b[2Jb"])
    assert main(["train", *settings, "data.leave_out=all", "run_dir=sweep"]) == 0
    printed = "".join(capsys.readouterr())
    files = (p.read_text() for end in ("yaml", "json", "html") for p in tmp_path.rglob(f"*.{end}"))
    assert "\x1b" not in printed
    assert "leaked" not in printed + "".join(files)


def test_control_characters_do_not_reach_the_terminal(hybrid_run, tiny_corpus, capsys):
    shutil.copy(tiny_corpus.train[0].path, "a\x1b[2J\n.wav")
    assert main(["transcribe", str(hybrid_run), ".", "b\x9b.wav"]) == 1
    out, err = capsys.readouterr()
    assert out == f"a\\x1b[2J\\n.wav\t{tiny_corpus.train[0].text}\n"
    assert "b\\x9b.wav" in err


def test_transcribing_a_manifest(hybrid_run, tiny_corpus, tmp_path, capsys):
    shutil.copy(tiny_corpus.train[1].path, "a.wav")
    (tmp_path / "list.csv").write_text("path\na.wav\n")
    assert main(["transcribe", str(hybrid_run), "list.csv"]) == 0
    assert capsys.readouterr().out == "a.wav\tnão\n"


@pytest.mark.parametrize(("name", "text"), [("a.lab", "0 9000000 não"), ("a.x", "Não.")])
def test_aligning_reads_a_transcripts_file(name, text, hybrid_run, tiny_corpus, tmp_path, capsys):
    command = ["align", str(hybrid_run), str(tiny_corpus.train[1].path)]
    (tmp_path / name).write_text(text, "utf-8")
    assert main([*command, name]) == 0
    assert json.loads(capsys.readouterr().out)["text"].lower() == "não"
    assert main([*command, "absent.lab"]) == 1
    assert "Cannot read absent.lab" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_help_is_short_and_starts_with_examples(command, capsys):
    assert main([command, "--help"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], len(lines) < 50) == ("Examples:", True)


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"asr {asr.__version__}\n"


@pytest.mark.parametrize("setting", ["lexicon", "lm.text", "lm.grammar"])
def test_checkpoints_follow_the_content_of_every_input(setting, configure, tiny_corpus, tmp_path):
    (tmp_path / "main.jsgf").write_text("import <other.*>; public <a> = <b>;")
    file = "main.jsgf" if "grammar" in setting else "other.jsgf"
    config, folders = configure("run_dir=run", f"{setting}={file}"), []
    for word in ("sim", "não", "sim"):
        (tmp_path / "other.jsgf").write_text(f"public <b> = {word};", "utf-8")
        folders.append(Checkpoints(config, tiny_corpus).folder)
    assert folders[0] == folders[2] != folders[1]


def test_a_failed_overwrite_leaves_the_run_as_it_was(hybrid_run, tiny_data, tmp_path):
    shutil.copytree(hybrid_run, "run")
    assert main(["train", *QUICK, *tiny_data, "language=xx", "run_dir=run", "overwrite=true"]) == 1
    for name in ("config.yaml", "metrics.json", "model/model.json"):
        assert (tmp_path / "run" / name).read_bytes() == (hybrid_run / name).read_bytes()


def test_a_full_disk_is_explained(tiny_data, monkeypatch, capfd):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(RecordWriter, "write", full)
    assert main(["train", *QUICK, *tiny_data, "run_dir=run"]) == 1
    printed = capfd.readouterr().err
    assert "No space left" in printed
    assert "Traceback" not in printed


def test_a_damaged_model_is_refused(hybrid_run, tmp_path, capsys):
    shutil.copytree(hybrid_run / "model", "model")
    description, tensors = (tmp_path / "model" / f"model.{end}" for end in ("json", "safetensors"))
    description.write_bytes(description.read_bytes().replace(b'"hop": 0.01', b'"hop": 0.02'))
    asr.load("model")
    assert "edited or damaged" in capsys.readouterr().err
    tensors.write_bytes(tensors.read_bytes()[:-100] + bytes(100))
    with pytest.raises(AsrError, match="does not match its checksum"):
        asr.load("model")


@pytest.mark.parametrize("setting", ["model.emissions.family.size", "model.em.components"])
def test_states_get_no_more_gaussians_than_they_have_frames(setting, train_tiny):
    folder, metrics = train_tiny(*QUICK, f"{setting}=64")
    assert asr.load(folder).acoustic.log_weights.isfinite().sum(1).min() < 32
    assert any("too few frames for 64 Gaussians" in note for note in metrics["notes"])


@pytest.mark.parametrize("key", ["words", "lists", "lm.classes"])
def test_a_files_name_is_no_sweep(key, tmp_path):
    (path := tmp_path / "a,b.txt").touch()
    assert parsed([as_typed(f"{key}={path}")])[0].value() == str(path)
