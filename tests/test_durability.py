"""What users have stored stays whole: through a full disk and a later version."""

import errno
import multiprocessing
import random
import sys
from pathlib import Path

import pytest
import safetensors.torch

import asr
from asr.data.readers.manifest import write_manifest
from asr.runs import pipeline

STORED = Path(__file__).with_name("stored_models")


@pytest.mark.parametrize("folder", sorted(STORED.glob("format_?/*")), ids=lambda path: path.name)
def test_stored_models_still_open_and_recognise(folder, tiny_corpus):
    """These were trained on the synthetic demo voices. Never replace them: add newer ones."""
    recognizer = asr.load(folder)
    heard = [recognizer.transcribe(u.path).text == u.text for u in tiny_corpus.test]
    assert sum(heard) >= 0.85 * len(heard)


def test_a_full_disk_is_named_and_leaves_the_old_model(hybrid_run, tmp_path, monkeypatch):
    recognizer = asr.load(hybrid_run)
    recognizer.save(tmp_path / "model")

    def full(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(asr.AsrError, match=r"Cannot write .*model: No space left"):
        recognizer.save(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    assert asr.load(tmp_path / "model").hmms.words == recognizer.hmms.words


@pytest.mark.skipif(sys.platform != "linux", reason="forks, to spare each run its imports")
def test_training_killed_at_five_moments_reaches_the_same_model(
    configure, tiny_corpus, tmp_path, monkeypatch
):
    write_manifest(tmp_path / "train.csv", tiny_corpus.train)

    def config(name):
        monkeypatch.setenv("ASR_CACHE", str(tmp_path / f"{name}_cache"))
        data = "data=manifest", f"data.root={tmp_path}"
        return configure("model=gmm_hmm", *data, f"run_dir={tmp_path / name}", "overwrite=true")

    pipeline.train(config("first"))  # compiles the kernels
    seconds, draw = pipeline.train(config("whole"))["train_seconds"], random.Random(0)
    for _ in range(5):
        child = multiprocessing.get_context("fork").Process(
            target=pipeline.train, args=[config("killed")]
        )
        child.start()
        child.join(draw.uniform(0.1, 0.5) * seconds)
        child.kill()
        child.join()
        for model in (tmp_path / "killed").rglob("[!.]*/model.json"):
            asr.load(model.parent)
        for entry in tmp_path.glob("killed_cache/features/[!.]*.st"):
            safetensors.torch.load_file(entry)

    pipeline.train(config("killed"))
    name = "model/model.safetensors"
    assert (tmp_path / "killed" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
