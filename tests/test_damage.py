"""Whatever is stored and read back is checked. If damaged, it is made again, and the user told."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import torch

import asr
from asr.data.corpora.demo import demo
from asr.data.utterance import Utterance
from asr.features.cache import cached_features
from asr.features.cepstral.front_end import CepstralFrontEnd
from asr.features.cepstral.spectral import Cepstrum, MelBands
from asr.features.lips import mouths
from asr.runs import pipeline
from asr.support.checksums import checksummed, read_checked, record_of
from asr.text.lm import raw_text
from asr.training.graphs import Graphs

STORED = Path(__file__).with_name("stored_models")
QUICK = "model=gmm_hmm", "model.warm_up.iterations=1", "model.em.iterations=2", "confidence=null"


def overwrite(path):
    """In the middle, and with what is still valid as text and as numbers."""
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 8] = b"AAAAAAAA"
    path.write_bytes(data)


def cut_off(path):
    path.write_bytes(path.read_bytes()[:-5])


@pytest.fixture(params=["features", "mouths", "texts", "synthetic"])
def entry(request, tmp_path, monkeypatch, noise_file):
    """A function that gives something through the cache, with its entry and its result."""
    monkeypatch.setenv("ASR_CACHE", str(tmp_path / "cache"))
    sound, text = noise_file("a.wav", 1), tmp_path / "a.txt"
    text.write_text("There are 2 sentences. This is the other.")
    monkeypatch.setattr(raw_text, "_CACHED_FROM", 0)
    found = mouths.Mouths(*(np.ones(200) for _ in mouths.Mouths._fields))
    monkeypatch.setattr(mouths, "find_mouths", lambda *_: found)
    front_end = CepstralFrontEnd(8000, Cepstrum(MelBands()))
    read = {
        "features": lambda: cached_features(front_end, [Utterance(sound)])[0].frames.tolist(),
        "mouths": lambda: [part.tolist() for part in mouths.cached_mouths(None, sound)],
        "texts": lambda: raw_text.read_sentences(text, "en"),
        "synthetic": lambda: demo(["sim"], 1, 0, 0).train[0].path.read_bytes(),
    }[request.param]
    expected = read()
    (record,) = (tmp_path / "cache" / request.param).glob("*.crc32")
    return record.with_suffix(""), read, expected


@pytest.mark.parametrize("damage", [overwrite, cut_off])
def test_a_damaged_entry_is_made_again_and_named_once(damage, entry, capsys):
    path, read, expected = entry
    damage(next(path.rglob("*.wav")) if path.is_dir() else path)
    assert read() == read() == expected
    assert capsys.readouterr().err == f"asr: {path} is damaged, so it is made again.\n"


def test_an_entry_of_an_earlier_release_is_made_again(entry, capsys):
    path, read, expected = entry
    record_of(path).unlink()
    overwrite(next(path.rglob("*.wav")) if path.is_dir() else path)
    assert read() == read() == expected
    assert capsys.readouterr().err.count("have no checksums yet") == 1


def test_a_header_that_lacks_a_key_is_damage(noise_file, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path))
    arguments = CepstralFrontEnd(8000, Cepstrum(MelBands())), [Utterance(noise_file("a.wav", 1))]
    cached_features(*arguments)
    with checksummed(path := next(tmp_path.glob("features/*.st"))) as scratch:
        safetensors.torch.save_file(safetensors.torch.load_file(path), scratch)
    assert cached_features(*arguments)[0].frames.shape == (98, 13)
    assert "is damaged" in capsys.readouterr().err


def test_a_writer_that_dies_before_its_move_leaves_the_earlier_file(tmp_path):
    for text in ("first", "second"):
        with checksummed(path := tmp_path / "file") as scratch:
            scratch.write_text(text)
    path.write_text("first")
    assert read_checked(path, Path.read_text) == "first"


def test_a_damaged_training_graph_is_compiled_again(capsys):
    graphs = Graphs(asr.load(STORED / "format_1/words_hybrid").hmms, [("sim",)])
    expected = graphs["sim",]
    graphs.store.file.seek(8)
    graphs.store.file.write(b"AAAAAAAA")
    torch.testing.assert_close(vars(graphs["sim",]), vars(expected))
    assert "training graph" in capsys.readouterr().err


def without_epoch(path):
    checkpoint = torch.load(path)
    del checkpoint["epoch"]
    with checksummed(path) as scratch:
        torch.save(checkpoint, scratch)


@pytest.mark.parametrize("damage", [overwrite, without_epoch])
def test_damaged_checkpoints_are_named_and_change_nothing(
    damage, configure, tiny_data, tmp_path, monkeypatch, capsys
):
    config = configure(*tiny_data, *QUICK, f"run_dir={tmp_path}")
    with monkeypatch.context() as patch:
        patch.setattr(pipeline.Checkpoints, "remove", lambda _: None)
        pipeline.train(config)
    expected = (tmp_path / "model/model.safetensors").read_bytes()
    (folder,) = tmp_path.glob("checkpoints/*")
    (folder / "em/stage.json").write_text("{}")
    damage(folder / "em.1.ckpt")
    capsys.readouterr()

    pipeline.train(config)
    assert (tmp_path / "model/model.safetensors").read_bytes() == expected
    said = [line.split()[1] for line in capsys.readouterr().err.splitlines() if "damaged" in line]
    assert said == [str(folder / "em"), str(folder / "em.1.ckpt")]


@pytest.mark.parametrize("file", ["*.ckpt", "model.safetensors"])
def test_a_full_run_folder_is_named(file, configure, tiny_data, tmp_path, monkeypatch):
    write = Path.write_bytes

    def full(path, data):
        if path.is_relative_to(tmp_path) and path.match(file):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(asr.AsrError, match=rf"write {tmp_path}/checkpoints/\w+/\w[\w.]+: No space"):
        pipeline.train(configure(*tiny_data, *QUICK, f"run_dir={tmp_path}"))


@pytest.mark.parametrize(
    ("model", "name", "edit"),
    [
        ("format_1/words_hybrid", "count", lambda count: count - 1),
        ("format_1/words_hybrid", "sizes", lambda sizes: [sizes[0] + 1, *sizes[1:]]),
        ("format_1/words_hybrid", "sample_rate", lambda _: 0),
        ("format_1_untrained/combination", "count", lambda count: count - 1),
        ("format_1_untrained/dtw", "sizes", lambda sizes: [sizes[0] - 1, *sizes[1:]]),
        ("format_1_untrained/dtw", "start", lambda start: start if start is None else start + 1),
        ("format_1_untrained/word_mlp", "count", lambda count: count + 1),
        ("format_1_untrained/word_mlp", "words", lambda words: words[:1]),
        ("format_1_untrained/rescorer", "separate_durations", lambda _: True),
        ("format_1_untrained/rescorer", "lexicon", lambda words: {"sim": words["sim"]}),
        ("format_1_untrained/segmenter", "sizes", lambda _: [2, 1, 2]),
        ("format_1_untrained/segmenter", "alignments", lambda _: 0),
    ],
)
def test_an_edited_size_is_refused_at_once(model, name, edit, tmp_path):
    def edited(values):
        return values | {name: edit(values[name])} if name in values else values

    path = shutil.copytree(STORED / model, tmp_path / "model") / "model.json"
    path.write_text(json.dumps(json.loads(path.read_bytes(), object_hook=edited)))
    with pytest.raises(asr.AsrError):
        asr.load(path.parent)
