"""Users' networks, front ends and stages train, and load only when they are trusted."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import torch
from hydra.utils import instantiate

import asr
from asr.cli import main
from asr.errors import AsrError
from asr.features.custom import custom_front_end

MINE = """
import pathlib
from subprocess import Popen

from torch import nn
from torch.nn import Linear

from asr.models.base import AcousticModel

pathlib.Path("imported").touch()


class Mlp(nn.Module):
    def __init__(self, inputs, outputs, hidden=8, **more):
        super().__init__()
        self.layers = nn.Sequential(Linear(inputs, hidden), nn.ReLU(), Linear(hidden, outputs))
        self.unused, self.step = Linear(1, 1), more.get("step", 1)

    def forward(self, frames):
        return self.layers(frames)[:, :: self.step]


class Front(nn.Module):
    def __init__(self, sample_rate, step=160):
        super().__init__()
        self.filters = nn.Conv1d(1, 5, 400, step)

    def forward(self, waveforms):
        return self.filters(waveforms[:, None]).mT


class Gaussians(AcousticModel):
    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def forward(self, frames, units=None):
        return self.inner(frames, units)


def wrap(recognizer, run):
    return recognizer.replace(acoustic=Gaussians(recognizer.acoustic))


def forgetful(recognizer, run):
    pass
"""
QUICK = [
    "model=hybrid",
    "model.augment=null",
    "model.train.optimisation.epochs=2",
    "model.train.optimisation.examples_per_epoch=12000",
    "model.train.optimisation.batch_size=160",
]


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    sys.modules.pop("mine", None)


def test_a_plain_module_runs_only_when_trusted(train_tiny, tiny_corpus, hybrid_run, capsys):
    own = "model.network._target_=mine.Mlp", "+model.network.hidden=64"
    folder, metrics = train_tiny(
        *QUICK, *own, "sequence=mmi", "model.mmi.optimisation.examples_per_epoch=2000"
    )
    assert metrics["test"]["wer"] < 30  # chance is 75
    del sys.modules["mine"]
    Path("imported").unlink()
    spoken = tiny_corpus.train[0]

    assert main(["transcribe", "--trust", "min", str(folder), str(spoken.path)]) == 1
    assert "'mine.Mlp'" in (message := capsys.readouterr().err)
    assert "--trust mine" in message
    assert not Path("imported").exists()

    assert main(["transcribe", "--trust", "mine", str(folder), str(spoken.path)]) == 0
    assert capsys.readouterr().out.endswith(f"\t{spoken.text}\n")
    assert asr.load(folder, trust=["mine"]).acoustic.network.module.layers[0].out_features == 64
    assert asr.load(hybrid_run).transcribe(spoken.path).text == spoken.text  # our own Mlp


@pytest.mark.parametrize("name", ["mine.Popen", "mine.Linear", "mine.wrap", "mine.pathlib.Path"])
def test_trust_covers_only_the_modules_own_classes(name, tmp_path):
    description = {"format": 2, "recognizer": {"module": name, "arguments": {}}}
    (tmp_path / "model.json").write_text(json.dumps(description))
    shutil.copy(
        Path(__file__).parent / "stored_models/format_1_untrained/dtw/model.safetensors", tmp_path
    )
    with pytest.raises(AsrError, match=r"no nn\.Module defined there"):
        asr.load(tmp_path, trust=["mine"])


def test_a_stage_may_bring_a_model_with_one_of_our_names(train_tiny, tiny_corpus):
    folder, _ = train_tiny("model=gmm_hmm", "+model.wrap._target_=mine.wrap")
    with pytest.raises(AsrError, match="--trust mine"):
        asr.load(folder)
    spoken = tiny_corpus.train[0]
    assert asr.load(folder, trust=["mine"]).transcribe(spoken.path).text == spoken.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            "model.network._target_=mine.Mlp +model.network.step=2",
            r"mine\.Mlp must map \(\d+, 50, 39\)",
        ),
        ("model.network._target_=mine.Absent", r"Cannot import mine\.Absent"),
        ("model.network._target_=mine.Gaussians", r"mine\.Gaussians is built from \[39, \d+\]"),
        ("+model.network.hiden=2", r"no setting model\.network\.hiden"),
        ("+model.last._target_=mine.forgetful model.train=null", "last must return a recogniser"),
        ("+model.em2.iterations=3", r"model\.em2 has no _target_"),
    ],
)
def test_mistakes_are_named(settings, message, train_tiny):
    with pytest.raises(AsrError, match=message):
        train_tiny(*QUICK, *settings.split())


@pytest.mark.parametrize(
    "network", [[], ["model.network._target_=conformer.Net", "+model.network.width=32"]]
)
def test_the_default_network_and_the_conformer_example(network, train_tiny, tiny_corpus):
    folder, metrics = train_tiny(*QUICK, *network)
    assert metrics["test"]["wer"] < 30
    spoken = tiny_corpus.train[0]
    trust = ["conformer"] if network else []
    assert asr.load(folder, trust).transcribe(spoken.path).text == spoken.text


def test_the_front_end_example_sets_the_frame_rate(train_tiny, tiny_corpus, hybrid_run):
    folder, metrics = train_tiny(
        "features=custom",
        "features.module._target_=front_end_and_stage.Mfcc",
        "model=gmm_hmm",
        "+model.pauses._target_=front_end_and_stage.expect_pauses",
    )
    assert metrics["test"]["wer"] < 20
    model, usual = asr.load(folder, trust=["front_end_and_stage"]), asr.load(hybrid_run)
    assert (model.front_end.frame_rate, model.front_end.dims) == (50, 26)
    assert (model.front_end.module.module.scale != 1).all()
    assert model.hmms.silence_probability == 0.9
    for spoken in tiny_corpus.train[:4]:
        ours, theirs = (m.transcribe(spoken.path).words[0] for m in (model, usual))
        assert (ours.start, ours.end) == pytest.approx((theirs.start, theirs.end), abs=0.12)


@pytest.mark.parametrize("step", [160, 333, 640])
def test_a_front_end_is_measured_and_known_by_its_weights_and_code(step):
    sys.path.append(str(Path.cwd()))
    module = instantiate({"_target_": "mine.Front", "_partial_": True, "step": step})
    front_end = custom_front_end(16000, module)
    assert (front_end.step, front_end.dims) == (step, 5)
    assert 400 <= front_end.width < 400 + step or front_end.width == step
    identities = [front_end.identity(), front_end.identity()]
    with torch.no_grad():
        front_end.module.module.filters.bias[0] += 1
    identities.append(front_end.identity())
    Path("mine.py").write_text(MINE + "# changed")
    assert len({*identities, front_end.identity()}) == 3
