"""Python as people use it."""

import io
import multiprocessing
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from torch.utils.data import DataLoader

import asr
from asr.data.readers.manifest import write_manifest
from asr.text.lm import building

STORED = sorted(path.parent for path in Path(__file__).parent.glob("stored_models/*/*/model.json"))
RECIPE = {"model": "gmm_hmm", "language": "pt-br", "model.em.components": 2}


@pytest.fixture(scope="module")
def run(tiny_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("api") / "é (1)"
    return asr.train(*tiny_data, RECIPE, "confidence.threshold=0.0", decoder="tree", run_dir=folder)


def test_a_run_has_its_results_and_its_model(run, tiny_corpus, tmp_path):
    assert [result.reference for result in run.results] == [u.text for u in tiny_corpus.test]
    assert repr(run).startswith(f"Run({str(run.folder)!r}, dev_wer=")
    assert "decoder=Dictation, words=4, language='pt-br', sample_rate=8000" in repr(run.model)
    assert asr.load(run).sample_rate == 8000
    assert run.report.exists()
    assert run.metrics["test"]["speakers"].keys() == {u.speaker for u in tiny_corpus.test}
    again = asr.evaluate(run, run_dir=tmp_path, language="pt-br")
    assert (again.wer, again.results) == (run.wer, run.results)
    assert asr.evaluate(again, run_dir=tmp_path).language == "pt-br"
    with pytest.raises(asr.AsrError, match="nonsense"):
        asr.train(model="nonsense")


def test_every_form_of_a_recording_gives_the_same(run, tiny_corpus):
    model, path = run.model, tiny_corpus.train[2].path
    samples, rate = soundfile.read(path, dtype="int16")
    floats, expected = samples / 32768, model.transcribe(path)
    tensor = torch.tensor(floats, requires_grad=True)
    arrays = [samples, floats, floats.tolist(), tensor, tensor[None], np.c_[floats, floats]]
    with path.open("rb") as file:
        forms = [str(path), path.read_bytes(), io.BytesIO(path.read_bytes()), file, *arrays]
        assert model.transcribe_many(forms, sample_rate=rate) == [expected] * len(forms)
    assert model.transcribe(samples.tobytes(), rate, encoding="s16le") == expected
    assert model.align(tensor, "quatro", sample_rate=rate) == model.align(path, "quatro")


def test_adapting_to_arrays(run, tiny_corpus):
    model, paths = run.model, [utterance.path for utterance in tiny_corpus.test[:4]]
    arrays = [soundfile.read(path)[0] for path in paths]
    models = model.for_speaker(paths), model.for_speaker(arrays, sample_rate=8000), model
    first, second, plain = (each.transcribe(paths[0]).score for each in models)
    assert first == second != plain
    assert model.for_speaker(np.concatenate(arrays), 8000) is not model


@pytest.mark.parametrize(
    ("audio", "rate", "message"),
    [
        (np.zeros(8000), None, "Give the sample_rate of the array at index 0"),
        (np.zeros(8000), 16, "must lie in"),
        (np.zeros((100, 8000)), 8000, r"shape \(100, 8000\)"),
        (np.arange(8000), 8000, "int64"),
        (np.full(8000, np.nan), 8000, "NaN"),
        (np.zeros(0), 8000, "no samples"),
        (b"not sound", None, "Cannot read the bytes"),
        (io.StringIO(), None, "open as text"),
    ],
)
def test_what_is_no_recording_is_named(audio, rate, message, run):
    with pytest.raises(asr.AsrError, match=message):
        run.model.transcribe_many([audio], rate)


def test_other_processes_give_the_same_words(run, tiny_corpus):
    paths = [utterance.path for utterance in tiny_corpus.train[:2]]
    expected = run.model.transcribe_many(paths)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map_async(run.model.transcribe, paths).get(120) == expected
    assert [*DataLoader(paths, None, num_workers=1, collate_fn=run.model.transcribe)] == expected


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_every_kind_of_model_can_be_pickled(folder):
    (model := asr.load(folder)).prepare()
    copy = pickle.loads(pickle.dumps(model))
    assert repr(copy) == repr(model)
    torch.testing.assert_close(copy.state_dict(), model.state_dict())


@pytest.mark.parametrize("splits", [("train", "dev", "test"), ("train", "test")])
def test_no_dev_or_test_sentence_reaches_the_lm(splits, tiny_corpus, tmp_path, monkeypatch):
    """The text holds every sentence of the corpus, as a book or a newspaper would print it."""
    numbers, printed = iter(range(21, 99)), ["Só no texto."]
    for name in splits:
        typed = [
            replace(u, text=f"{u.text} d’a {next(numbers)}%") for u in getattr(tiny_corpus, name)
        ]
        write_manifest(tmp_path / f"{name}.csv", typed)
        printed += [f"“{u.text.upper()}!”".replace("’", "'") for u in typed]
    (tmp_path / "text.txt").write_text("\n".join(printed), "utf-8")
    counted, numbered = [], building.numbered
    monkeypatch.setattr(building, "numbered", lambda own: numbered(counted.extend(own) or counted))
    files = {"data.root": tmp_path, "lm.text": tmp_path / "text.txt", "run_dir": tmp_path / "run"}
    weights = "decoder.lm_scale=5", "decoder.word_penalty=0", "confidence=null"
    run = asr.train("data=manifest", RECIPE, files, *weights)
    held_out = sum(run.metrics[split]["utterances"] for split in ("dev", "test"))
    sentences = {" ".join(words).lower() for words in counted}
    assert "só no texto" in sentences
    assert len(sentences) == len(printed) - held_out
    assert not sentences & {result.reference.lower() for result in run.results}
