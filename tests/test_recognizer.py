import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

import asr
from asr.cli import main


@pytest.fixture
def model_dir(hybrid_run, tmp_path):
    return shutil.copytree(hybrid_run / "model", tmp_path / "moved")


def test_a_moved_model_gives_words_times_and_confidences(model_dir, tiny_corpus):
    utterance = tiny_corpus.train[0]
    (word,) = asr.load(model_dir).transcribe(utterance.path).words
    assert word.word == utterance.text
    assert 0 < word.start < word.end <= soundfile.info(utterance.path).duration
    assert 0.5 < word.confidence <= 1
    assert "_target_" not in (model_dir / "model.json").read_text("utf-8")


@pytest.mark.parametrize(
    ("suffix", "rate"), [("wav", 44100), ("flac", 16000), ("ogg", 22050), ("mp3", 48000)]
)
def test_quiet_untrimmed_stereo_in_any_format(suffix, rate, model_dir, tiny_corpus, tmp_path):
    recognizer = asr.load(model_dir)
    for utterance in tiny_corpus.train[:4]:
        samples = soxr.resample(*soundfile.read(utterance.path), rate)
        samples = 0.1 * np.pad(samples, (rate, rate // 2))
        soundfile.write(path := tmp_path / f"x.{suffix}", np.stack([samples] * 2, 1), rate)
        transcript = recognizer.transcribe(path)
        assert transcript.text == utterance.text
        assert transcript.words[0].start > 0.9


def test_a_recording_shorter_than_every_word_is_refused(model_dir, noise_file):
    with pytest.raises(asr.AsrError, match=r"brief\.wav is too short"):
        asr.load(model_dir).transcribe(noise_file("brief.wav", 0.04))


def test_missing_damaged_and_newer_models_are_explained(model_dir, tmp_path):
    with pytest.raises(asr.AsrError, match="No model in"):
        asr.load(tmp_path / "nowhere")
    tensors = model_dir / "model.safetensors"
    tensors.write_bytes(tensors.read_bytes()[:-8])
    with pytest.raises(asr.AsrError, match="is damaged"):
        asr.load(model_dir)
    (model_dir / "model.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(asr.AsrError, match="format 99"):
        asr.load(model_dir)


def test_transcribing_imports_no_training_library(model_dir, tiny_corpus):
    script = (
        "import asr, sys; asr.load(sys.argv[1]).transcribe(sys.argv[2]);"
        "print(sorted({'lightning', 'hydra'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, model_dir, tiny_corpus.test[0].path]
    assert subprocess.check_output(command, text=True) == "[]\n"


def test_alternatives_rank_the_other_words(model_dir, tiny_corpus):
    best = asr.load(model_dir).with_search(n_best=9).transcribe(tiny_corpus.train[3].path)
    ranked = [best, *best.alternatives]
    assert sorted(t.text for t in ranked) == sorted({u.text for u in tiny_corpus.train})
    assert [t.score for t in ranked] == sorted((t.score for t in ranked), reverse=True)
    assert 0.5 < sum(t.confidence for t in ranked) <= 1 + 1e-9


def test_a_tune_is_rejected_and_its_best_guess_is_kept(model_dir, tmp_path, capsys):
    times = np.arange(2000) / 8000
    notes = [np.sin(2 * np.pi * hertz * times) * np.exp(-9 * times) for hertz in (440, 554, 659)]
    soundfile.write(path := tmp_path / "tune.wav", np.concatenate(notes) / 2, 8000)
    found = []
    for options in ([], ["--threshold=0"]):
        assert main(["transcribe", str(model_dir), str(path), "--format=json", *options]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert [(each["rejected"], len(each["words"])) for each in found] == [(True, 0), (False, 1)]
    assert found[0]["alternatives"][0]["text"] == found[1]["text"]
