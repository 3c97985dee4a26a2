"""Every named experiment runs, with its own stages but little data, and tasks take any model."""

import gzip
import re

import pytest
from omegaconf import DictConfig, OmegaConf

import asr
from asr.data.corpora.demo import demo
from asr.data.readers.manifest import write_manifest
from asr.decoding.isolated import IsolatedWords
from asr.decoding.whisper.samples import Samples
from asr.recognition.confidence import threshold_of
from asr.recognition.second_pass import SecondPass
from asr.runs import command, pipeline
from asr.scoring.hypotheses import read_hypotheses
from asr.tasks import general
from asr.text.lm.arpa_writing import write_arpa
from asr.text.lm.building import build_lm
from asr.training.recipe import build_stages
from asr.training.run import Run
from asr.training.settings import build, plain


def names(group):
    return sorted(path.stem for path in (command.CONF / group).glob("[!_]*.yaml"))


SENTENCES = ["sim sol", "sol mar", "mar sim"]
ON_A_CORPUS = [name for name in names("experiment") if name.startswith(("an4", "fala", "libri"))]
SYNTHETIC = ["calculator_from_grammar", "dialling", "dialling_from_grammar", "general"]


def test_no_experiment_lacks_a_run(request):
    tests = "".join(path.read_text("utf-8") for path in request.path.parents[1].rglob("test_*.py"))
    elsewhere = re.findall(r"experiment=(\w+)", tests)
    assert not {*names("experiment")} - {*ON_A_CORPUS, *SYNTHETIC, *elsewhere}


@pytest.fixture(scope="module")
def corpora(tmp_path_factory):
    """One small corpus, with the other files that each named one has."""
    folder, corpus = tmp_path_factory.mktemp("corpora"), demo(SENTENCES, 4, 1, 1)
    files = {
        "etc/an4.dic": "sim S IY M\nsol S AO L\nmar M AA R\n",
        "vocabulary.txt": "sim\nsol\nmar\n",
        "sentences.txt": (text := "sim sol mar\nmar sim sol\n"),
    }
    (folder / "etc").mkdir()
    for name, content in files.items():
        (folder / name).write_text(content)
    for name in ("portuguese/news.txt.gz", "english/text.txt.gz"):
        (folder / name).parent.mkdir()
        (folder / name).write_bytes(gzip.compress(text.encode()))
    write_arpa(folder / "etc/an4.lm", build_lm([folder / "sentences.txt"], smoothing="witten_bell"))
    for split in ("train", "dev", "test"):
        write_manifest(folder / f"{split}.csv", getattr(corpus, split))
    return folder


@pytest.fixture
def run_small(configure, shrunk, tiny_whisper, tmp_path):
    """Train an experiment, and return its saved model, its WER and its results."""

    def run(name, *overrides):
        command.quieten()
        config = shrunk(configure(f"experiment={name}", f"run_dir={tmp_path}", *overrides))
        if "name" in config.features:
            config.features.name, config.features.layer = tiny_whisper(), 1
        if config.model.get("rescore"):
            config.model.rescore.name = tiny_whisper()
        wer = pipeline.train(config)["test"]["wer"]
        return asr.load(tmp_path), wer, read_hypotheses(tmp_path / "hypotheses.csv")

    return run


@pytest.mark.parametrize("name", ON_A_CORPUS)
def test_an_experiment_on_a_corpus(name, run_small, corpora, monkeypatch):
    monkeypatch.setenv("ASR_CORPORA", str(corpora))
    model, wer, results = run_small(name, f"data.root={corpora}")
    assert [result.reference for result in results] == SENTENCES
    assert (model.rescorer is not None) == name.endswith("two_pass")
    assert {*model.hmms.words} >= {"sim", "sol", "mar"}
    if name.endswith("gmm"):  # the networks have hardly begun to learn
        assert wer < 50


@pytest.mark.parametrize("name", SYNTHETIC)
def test_an_experiment_on_synthetic_speech(name, run_small, corpora, monkeypatch):
    monkeypatch.setattr(general, "HELD_OUT", 1)
    # A random Whisper would try most of the grammar.
    monkeypatch.setattr(SecondPass, "is_needed", lambda *_: False)
    data = f"other_words=4 piper=[] other_text={corpora}/sentences.txt"
    if name == "dialling":
        data = "train_sentences=20 dev_sentences=1 test_sentences=1 dev_voices=1 test_voices=1"
        data += " train_voices=2"
    settings = [f"data.{setting}" for setting in data.split()]
    model, _, [result] = run_small(name, *settings, *["language=pt-br"] * (name == "general"))
    assert {*result.reference.split()} <= {*model.hmms.words} or name == "general"
    assert (model.task or "general") == name.partition("_")[0]
    assert (model.rescorer is not None) == name.endswith("from_grammar")


def test_an_aligner(configure, shrunk, corpora, tmp_path):
    places = f"data.root={corpora}", f"run_dir={tmp_path}"
    pipeline.train(shrunk(configure("experiment=aligner", "language=pt-br", *places)))
    found = asr.load(tmp_path).align(demo(SENTENCES, 4, 1, 1).train[0].path, SENTENCES[0])
    assert [word.word for word in found.words if word.phones] == SENTENCES[0].split()


def built(config: DictConfig):
    """All that a run builds before it trains."""
    decoder = {key: value for key, value in plain(config.decoder).items() if key != "scoring"}
    build(config.features, "features", _partial_=True, sample_rate=16000)
    return build_stages(plain(config.model) | {"decoder": decoder}, "model")


@pytest.mark.parametrize("model", names("model"))
def test_every_model_can_be_chosen_for_a_task(configure, model):
    task = ["calculator", "dialling", "grid_audio"][names("model").index(model) % 3]
    own = built(configure(f"model={model}"))
    stages = built(config := configure(f"experiment={task}", f"model={model}"))
    assert [*stages] == [*own]
    assert OmegaConf.select(config, "lm.grammar").startswith(task.partition("_")[0])


def test_whisper_takes_a_task(configure, tiny_whisper):
    choices = "experiment=dialling", "model=whisper", f"model.whisper.name={tiny_whisper()}"
    stages, model = built(configure(*choices)), asr.Recognizer(Samples(), IsolatedWords())
    model = stages["decoder"](stages["whisper"](model, Run()), Run())
    assert (model.task, model.threshold) == ("dialling", threshold_of(0.2))


def test_a_task_takes_other_features_and_data(configure):
    assert configure("experiment=dialling").features.window == 0.02
    others = "features=whisper", "data=manifest", "data.root=."
    assert "adapt" in built(configure("experiment=dialling", *others))


@pytest.mark.parametrize(
    ("choices", "reason"),
    [
        ("experiment=thesis_discrete model=ctc", r"another model.*topology=null"),
        ("model=hybrid_encoder features=mfcc", r"features\.dims.*needs other features"),
        ("model=audio_visual", "no training recording has a picture"),
        ("model=feup_audio_visual features.frames=40", r"features\.frames=null"),
    ],
)
def test_parts_that_do_not_suit_each_other_say_why(train_tiny, choices, reason):
    with pytest.raises(asr.AsrError, match=reason):
        train_tiny(*choices.split())
