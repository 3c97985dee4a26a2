"""Every kind of model runs on an encoder. A random one still passes on the spectrum."""

import numpy as np
import pytest
import soundfile
import torch
import transformers

import asr
from asr.data.readers.manifest import write_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE
from asr.runs import pipeline
from asr.scoring.hypotheses import read_hypotheses
from asr.training.run import Run
from asr.training.stages.start import _equal_spans

NETWORK = (
    "model=hybrid_encoder model.augment=null language=pt-br decoder=tree "
    "model.start.dims=12 model.tdnn.width=32 "
    "model.tdnn.optimisation.examples_per_epoch=3000 model.tdnn.optimisation.batch_size=64"
)
TUNING = "model.fine_tune.layers=1 model.fine_tune.optimisation.examples_per_epoch=1000"


@pytest.fixture
def train(train_tiny, tiny_encoder):
    def trained(recipe):
        encoder = "features=whisper", f"features.name={tiny_encoder('whisper')}", "features.layer=2"
        return train_tiny(*encoder, *recipe.split())

    return trained


@pytest.mark.parametrize(
    "recipe",
    [
        "model=gmm_hmm features.dims=16 durations=gamma",
        "model=discrete_hmm model.emissions.family.size=16",
        "model=word_mlp model.mlp.optimisation.examples_per_epoch=1000",
        "model=gmm_hmm language=pt-br decoder=one_pass model.em.components=1 "
        "+model/transform=lda_mllt model.transform.dims=12 model.transform.context=0 "
        "+model/speakers=adaptive model.speakers.rounds=1 model.speakers.adaptation.by_file=true",
        f"{NETWORK} +model/fine_tune=cross_entropy {TUNING} "
        "+model/voices=espeak model.voices.recordings=8",
        f"{NETWORK} +model/fine_tune=mmi {TUNING}",
    ],
)
def test_recipe(recipe, train, tiny_corpus, tiny_encoder):
    folder, metrics = train(recipe)
    assert metrics["test"]["wer"] <= 50  # chance is 75
    model = asr.load(folder)
    expected = [result.hypothesis for result in read_hypotheses(folder / "hypotheses.csv")]
    found = [model.transcribe(u.path) for u in tiny_corpus.test]
    if model.adaptation:  # the run adapted to each speaker, and so rejected other recordings
        found = [
            own.best_guess if text else asr.Transcript([])
            for own, text in zip(found, expected, strict=True)
        ]
    assert [own.text for own in found] == expected
    given = transformers.AutoModel.from_pretrained(tiny_encoder("whisper")).encoder.layers
    pairs = zip(model.front_end.source.layers, given, strict=False)
    changed = [not torch.equal(ours.up.weight, theirs.fc1.weight) for ours, theirs in pairs]
    assert changed == [False, "fine_tune" in recipe]


@pytest.mark.parametrize("precision", ["float32", "bf16"])
def test_aligning_adapting_and_streaming(precision, train, tiny_corpus, monkeypatch):
    monkeypatch.setenv("ASR_PRECISION", precision)
    model = asr.load(train(NETWORK)[0])
    spoken = tiny_corpus.train[:4]
    (word,) = model.align(spoken[2].path, spoken[2].text, strict=True).words
    assert (
        0 < word.start < word.phones[1].start < word.end < soundfile.info(spoken[2].path).duration
    )
    assert model.for_speaker([u.path for u in spoken]).acoustic is not model.acoustic
    stream = model.stream(8000, pause=0.4)
    for utterance in spoken:
        stream.feed(soundfile.read(utterance.path)[0])
        assert isinstance(stream.partial, str)
        stream.feed(np.zeros(8000))
    assert stream.finish().text == " ".join(u.text for u in spoken)


def test_fine_tuning_wav2vec2_and_what_cannot_be_tuned(train_tiny, tiny_encoder):
    recipe = f"{NETWORK} +model/fine_tune=cross_entropy {TUNING}".split()
    folder, _ = train_tiny("features=wav2vec2", f"features.name={tiny_encoder('wavlm')}", *recipe)
    given = transformers.AutoModel.from_pretrained(tiny_encoder("wavlm")).encoder.layers
    pairs = zip(asr.load(folder).front_end.source.layers, given, strict=True)
    assert [torch.equal(*(x.final_layer_norm.bias for x in pair)) for pair in pairs] == [
        True,
        True,
        False,
    ]
    with pytest.raises(AsrError, match="needs features=whisper"):
        train_tiny("model=gmm_hmm", "+model/fine_tune=mmi")


def test_a_corpus_of_few_voices_is_told_what_does_better(configure, tiny_corpus, tmp_path):
    write_manifest(tmp_path / "train.csv", tiny_corpus.train[:12])
    settings = "model=gmm_hmm", "data=manifest", f"data.root={tmp_path}", "data.dev_fraction=0"
    notes = pipeline.train(configure(*settings, f"run_dir={tmp_path}/run"))["notes"]
    assert any("3 speakers" in note and "model=few_shot" in note for note in notes)


def test_a_start_from_activity_leaves_long_pauses_to_silence(train, tiny_corpus, tmp_path):
    model, take = asr.load(train(NETWORK)[0]), tiny_corpus.train[2]
    sound = np.pad(soundfile.read(take.path)[0], 8000)
    soundfile.write(
        tmp_path / "a.wav", sound + np.random.default_rng(0).normal(0, 1e-3, len(sound)), 8000
    )
    (example,) = Run().examples(model.front_end, [Utterance(tmp_path / "a.wav", take.text)])
    units = _equal_spans(example, model.hmms, model.front_end).tolist()
    assert {*units[:45], *units[-45:]} <= {*model.hmms.units_of(SILENCE)} < {*units}
