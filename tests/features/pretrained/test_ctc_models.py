"""Transformers' CTC models, tiny and random, wherever a model folder goes."""

import json
import re
from itertools import groupby

import pytest
import soundfile
import torch
import transformers

import asr
from asr.cli import main
from asr.data.readers.manifest import write_manifest
from asr.runs import pipeline
from asr.text.lm.arpa_writing import write_arpa
from asr.text.lm.building import build_lm

TOKENS = [*"simnãoçé", "|", "[UNK]", "[PAD]"]  # the blank comes last, as after fine-tuning


def saved(folder, kind="wav2vec2"):
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    sizes |= {"intermediate_size": 16, "conv_dim": [8] * 7, "num_conv_pos_embeddings": 8}
    tokens = {"vocab_size": len(TOKENS), "pad_token_id": len(TOKENS) - 1}
    config = transformers.AutoConfig.for_model(kind, **sizes, **tokens, initializer_range=0.5)
    transformers.AutoModelForCTC.from_config(config).save_pretrained(folder)
    (vocabulary := folder / "vocab.json").write_text(
        json.dumps({t: i for i, t in enumerate(TOKENS)})
    )
    special = {"unk_token": "[UNK]", "pad_token": "[PAD]"}
    transformers.Wav2Vec2CTCTokenizer(str(vocabulary), **special).save_pretrained(folder)
    return str(folder)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("ctc"))


@pytest.fixture
def sound(tiny_corpus, tmp_path):
    """At 16 kHz, so that nothing resamples it."""
    soundfile.write(
        path := tmp_path / "x.wav", soundfile.read(tiny_corpus.train[0].path)[0].repeat(2), 16000
    )
    return str(path)


@pytest.mark.parametrize("kind", ["wav2vec2", "hubert", "wavlm"])
def test_it_reads_what_transformers_does_also_once_saved(kind, sound, tmp_path):
    model = asr.load(f"hf:{saved(tmp_path, kind)}")
    samples = model.front_end.read(asr.data.utterance.Utterance(tmp_path / "x.wav")).samples
    inputs = transformers.Wav2Vec2FeatureExtractor()(
        samples, sampling_rate=16000, return_tensors="pt"
    )
    units = transformers.AutoModelForCTC.from_pretrained(tmp_path)(inputs.input_values).logits[0]
    letters = [TOKENS[unit] for unit, _ in groupby(units.argmax(1).tolist())]
    expected = "".join(t for t in letters if len(t) == 1).replace("|", " ").split()
    assert expected
    assert model.transcribe(sound).text.split() == expected
    model.save(tmp_path / "own")
    assert asr.load(tmp_path / "own").transcribe(sound) == model.transcribe(sound)


def test_a_grammar_gives_slots_and_alternatives(folder, sound, tmp_path, capsys):
    (tmp_path / "g.jsgf").write_text("public <answer> = (sim | Não | é isso) {said};", "utf-8")
    options = f"--grammar={tmp_path}/g.jsgf", "--format=json", "--n-best=3", "--threshold=0"
    assert main(["transcribe", folder, sound, *options]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["intent"], found["slots"]) == ("answer", {"said": found["text"]})
    assert {each["text"] for each in [found, *found["alternatives"]]} == {"sim", "Não", "é isso"}


def test_an_n_gram_model_and_a_lexicon(folder, sound, tmp_path):
    (tmp_path / "text.txt").write_text("sim não\nnão é isso\n", "utf-8")
    write_arpa(tmp_path / "lm.arpa", build_lm([tmp_path / "text.txt"], language="pt-br"))
    assert asr.load(folder).with_lm(tmp_path / "lm.arpa").transcribe(sound).best_guess.words
    model = asr.load(folder).with_lexicon({"7": "s é"}).with_grammar(["7"])
    (word,) = model.transcribe(sound).best_guess.words
    assert (word.word, [phone.phone for phone in word.phones]) == ("7", ["s", "é"])


def test_align_and_evaluate(folder, sound, tiny_corpus, tmp_path, capsys):
    assert main(["align", f"hf:{folder}", sound, "Não, isso!", "--strict"]) == 0
    words = json.loads(capsys.readouterr().out)["words"]
    assert ["".join(own["letter"] for own in word["letters"]) for word in words] == ["não", "isso"]
    for word in words:
        times = [word["start"], *(own["end"] for own in word["letters"])]
        assert times == [*(own["start"] for own in word["letters"]), word["end"]]
    assert main(["align", f"hf:{folder}", sound, "isso", "--strict", "--format=textgrid"]) == 0
    assert re.findall('name = "(.*)"', capsys.readouterr().out) == ["words", "letters"]
    write_manifest(tmp_path / "test.csv", tiny_corpus.test[:2])
    data = "data=manifest", f"data.root={tmp_path}", f"run_dir={tmp_path}/run"
    assert main(["evaluate", f"model_dir=hf:{folder}", *data]) == 0
    assert json.loads((tmp_path / "run/metrics.json").read_text())["test"]["words"] == 2


def test_a_model_with_no_letters_is_explained(tiny_encoder):
    with pytest.raises(asr.AsrError, match="whisper"):
        asr.load(tiny_encoder("whisper"))


def test_a_ctc_model_is_trained_and_takes_a_grammar(configure, tiny_data, tiny_corpus, tmp_path):
    network = "model.ctc.width=48", "model.ctc.optimisation.examples_per_epoch=6000"
    network += "model.ctc.optimisation.batch_size=200", "model.ctc.optimisation.learning_rate=1e-2"
    recipe = "model=ctc", "features.name=openai/whisper-tiny", "model.augment=null"
    metrics = pipeline.train(configure(*tiny_data, *recipe, *network, f"run_dir={tmp_path}"))
    assert metrics["test"]["wer"] < 20
    model = asr.load(tmp_path).with_grammar(["sim", "não", "som"])
    assert model.transcribe(tiny_corpus.train[1].path).best_guess.text == "não"


def test_it_runs_on_a_stand_in_device(folder, on_stand_in, tiny_corpus):
    own, expected = (
        on_stand_in("uses", folder, tiny_corpus.train[:2], d)[0] for d in ("standin", "cpu")
    )
    assert own["batch"] == expected["batch"]
    assert own["batch score"] == pytest.approx(expected["batch score"], rel=1e-3)
