"""`asr export`, and its models in the full install. test_slim.py has the other families."""

import contextlib
import io
import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
import yaml
from torch import nn

import asr
from asr.cli import main
from asr.exporting.card import card
from asr.exporting.checking import Check
from asr.exporting.graphs import graph_of
from asr.exporting.int8 import Int8Linear, LinearConv1d, to_int8
from asr.features.pretrained.whisper import WhisperLayer
from asr.features.spectra import windows_of
from asr.runs.earlier import run_of
from asr.support import cpus
from asr.support.sessions import Network

WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(["torch", "av", "hydra", "lightning", "transformers"]))
from asr.cli import main
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def exported(hybrid_run, export):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        return export(hybrid_run, "--precision", "float32"), printed.getvalue()


def test_float32_gives_the_same_words_times_and_confidences(exported, hybrid_run, tiny_corpus):
    original, model = asr.load(hybrid_run), pickle.loads(pickle.dumps(asr.load(exported[0])))
    assert model.is_exported
    for utterance in tiny_corpus.test:
        before, after = (own.transcribe(utterance.path).best_guess for own in (original, model))
        assert [(w.word, w.start, w.end) for w in after.words] == [
            (w.word, w.start, w.end) for w in before.words
        ]
        assert after.confidence == pytest.approx(before.confidence, abs=0.01)


def test_it_is_checked_on_the_runs_dev_data_and_has_a_card(exported, hybrid_run):
    folder, printed = exported
    metrics = json.loads((hybrid_run / "metrics.json").read_text())
    assert "8 synthetic dev recordings of demo" in printed
    assert "{0:.2f}% before export, and {0:.2f}% after".format(metrics["dev"]["wer"]) in printed
    _, header, text = (folder / "README.md").read_text("utf-8").split("---\n", 2)
    assert yaml.safe_load(header)["tags"] == ["onnx", "float32"]
    assert f"| test | 16 | {metrics['test']['wer']:.2f} |" in text
    assert "That speech is synthetic" in text


def test_it_takes_a_new_grammar_with_pytorch_blocked(exported, tiny_corpus, tmp_path):
    (grammar := tmp_path / "g.jsgf").write_text("public <a> = (sim | não) {answer};", "utf-8")
    spoken = tiny_corpus.train[0]
    options = "--grammar", grammar, "--format", "json", "--threshold", "0"
    command = [sys.executable, "-c", WITHOUT, "transcribe", exported[0], spoken.path, *options]
    assert json.loads(subprocess.check_output(command))["slots"] == {"answer": spoken.text}


def test_one_on_the_hub_opens_at_its_revision(exported, monkeypatch):
    import huggingface_hub

    asked = []

    def download(name, *_, revision, **__):
        asked.append((name, revision))
        return exported[0]

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.setattr(huggingface_hub, "snapshot_download", download)
    assert asr.load("hf:someone/digits@v2").is_exported
    assert {*asked} == {("someone/digits", "v2")}


def test_a_damaged_graph_is_named(exported, tmp_path):
    graph = next(shutil.copytree(exported[0], tmp_path / "model").glob("*.onnx"))
    graph.write_bytes(graph.read_bytes()[:-1])
    with pytest.raises(asr.AsrError, match=f"{graph.name} does not match its checksum"):
        asr.load(tmp_path / "model")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("lips", "VideoFrontEnd"), ("word_mlp", "WordMlp"), ("analyses", "features.subtraction")],
)
def test_what_cannot_be_exported_is_refused_by_name(name, cause, stored, tmp_path, capsys):
    assert main(["export", str(stored(name)), "--output", str(tmp_path / "new")]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_nothing_is_overwritten_unasked(exported, hybrid_run, tmp_path, capsys):
    (tmp_path / "README.md").write_text("Mine")
    for output, options, message in [
        (exported[0], [], "already holds a model"),
        (tmp_path, ["--overwrite"], "holds README.md"),
        (hybrid_run / "model", ["--overwrite"], "is the original"),
    ]:
        assert main(["export", str(hybrid_run), "--output", str(output), *options]) == 1
        assert message in capsys.readouterr().err


def test_int8_stays_close_although_a_few_inputs_are_huge():
    layer, rows = nn.Linear(256, 256).requires_grad_(False), torch.randn(40, 256)
    rows[:, :2] *= 100
    layer.weight[:, :2] /= 100
    exact = rows.double().numpy() @ layer.weight.double().numpy().T + layer.bias.numpy()
    to_int8(layer, lambda: layer(rows))
    assert isinstance(layer, Int8Linear)
    graph = graph_of("it", layer, nn.Module.__call__, [[rows[:7]], [rows[:3]]])
    assert len(graph) < 1.2 * 256 * 256
    assert np.std(Network(graph)(rows.numpy())[0] - exact) < 0.03 * exact.std()


def test_int8_by_row_keeps_a_huge_row_from_the_others():
    layer, rows = nn.Linear(256, 256).requires_grad_(False), torch.randn(9, 256)
    to_int8(layer, lambda: layer(rows), by_row=True)
    network = Network(graph_of("it", layer, nn.Module.__call__, [[rows[:7]], [rows[:3]]]))
    rows[0] *= 1000
    exact = (rows @ layer.weight.T + layer.bias).numpy()[1:]
    assert np.std(network(rows.numpy())[0][1:] - exact) < 0.03 * exact.std()


@pytest.mark.parametrize("form", [{"stride": 2, "padding": 1}, {"bias": False}])
def test_a_convolution_goes_to_int8_only_as_a_linear_layer(form):
    layer, values = nn.Conv1d(128, 256, 3, **form).requires_grad_(False), torch.randn(2, 128, 41)
    exact = layer(values).numpy()
    to_int8(layer, lambda: layer(values))
    assert np.array_equal(layer(values), exact)
    LinearConv1d.convert(layer)
    to_int8(layer, lambda: layer(values))
    examples = [[values[..., :count].contiguous()] for count in (20, 13)]
    assert len(graph := graph_of("it", layer, nn.Module.__call__, examples)) < 1.2 * 128 * 256 * 3
    assert np.std(Network(graph)(values.numpy())[0] - exact) < 0.03 * exact.std()


def test_a_float32_graph_that_is_a_twentieth_off_is_refused():
    def drifting(_, values):
        return values + 0.05 * torch.compiler.is_compiling()

    with pytest.raises(asr.AsrError, match="gives other values"):
        graph_of("it", nn.Identity(), drifting, [[torch.randn(n)] for n in (400, 200)])


@pytest.mark.parametrize(("width", "step"), [(400, 160), (7, 3)])
def test_exported_windows_are_those_of_unfold(width, step):
    sounds = [[torch.randn(count)] for count in (2000, 777)]
    graph = graph_of("it", nn.Identity(), lambda _, x: windows_of(x, width, step), sounds)
    for sound in map(torch.randn, (width, 1039, 1040)):
        assert np.array_equal(Network(graph)(sound.numpy())[0], sound.unfold(0, width, step))


def test_a_whisper_layer_that_attends_to_padding_is_exported():
    layer, padding = WhisperLayer(8, 2, 16).requires_grad_(False), torch.randn(2, 3, 9)

    def heard(own, rows):
        return own(rows, [rows.shape[0]], padding)

    graph = graph_of("it", layer, heard, [[torch.randn(count, 8)] for count in (7, 4)])
    rows = torch.randn(5, 8)
    assert Network(graph)(rows.numpy())[0] == pytest.approx(heard(layer, rows).numpy(), abs=1e-4)


def test_a_card_has_the_figures_only_of_the_runs_own_model(hybrid_run, tmp_path):
    run = shutil.copytree(hybrid_run, tmp_path / "run")
    other, loose = (shutil.copytree(run / "model", own / "other") for own in (run, tmp_path))
    places, check = (run, run / "model", other, loose), Check("clips", 0, [], 0.0, None)
    assert [*map(run_of, places)] == [run, run, run, None]
    cards = [card(asr.load(run), str(place), "int8", check) for place in places]
    assert ["Data and figures" in own for own in cards] == [True, True, False, False]


def test_a_network_that_branches_on_its_values_is_refused():
    examples = [[torch.ones(4)], [torch.ones(2)]]
    with pytest.raises(asr.AsrError, match=r"Cannot export mine\.Net"):
        graph_of("mine.Net", nn.Identity(), lambda _, x: x if x.sum() > 3 else -x, examples)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_threads_keep_to_a_containers_quota(files, expected, tmp_path, monkeypatch):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cpus, "_CGROUP", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    assert cpus.usable_cpus() == expected
