"""Models with a calibration, a threshold, a margin or a rescorer, as format 2 stored them.

They were trained on the synthetic demo voices, and the version that wrote them also transcribed
the test voices. Never replace them: add newer ones.
"""

import json
from pathlib import Path

import pytest

import asr

FOLDER = Path(__file__).parents[1] / "stored_models/format_2_trained"
ANSWERS = json.loads((FOLDER / "transcripts.json").read_text("utf-8"))


def described(folder):
    return json.loads((folder / "model.json").read_text("utf-8"))["recognizer"]


def assert_within(old, new):
    """A later version may add arguments, but must lose none."""
    if isinstance(old, dict):
        for key in old:
            assert_within(old[key], new[key])
    else:
        assert old == new


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_model_keeps_its_words(name, tiny_corpus):
    model, answer = asr.load(FOLDER / name), ANSWERS[name]
    found = [model.transcribe(utterance.path) for utterance in tiny_corpus.test]
    assert [own.best_guess.text for own in found] == answer["guesses"]
    assert [own.best_guess.score for own in found] == pytest.approx(answer["scores"], rel=1e-3)
    for own, text in zip(found, answer["texts"], strict=True):
        assert own.text == text or not text


def test_a_rescorer_becomes_a_second_pass_that_can_be_saved(tiny_corpus, tmp_path):
    asr.load(FOLDER / "ngram_rescored").save(tmp_path / "model")
    model = asr.load(tmp_path / "model")
    scores = [model.transcribe(utterance.path).best_guess.score for utterance in tiny_corpus.test]
    assert scores == pytest.approx(ANSWERS["ngram_rescored"]["scores"], rel=1e-3)


@pytest.mark.parametrize("name", sorted(ANSWERS.keys() - {"ngram_rescored"}))
def test_saving_it_again_loses_nothing(name, tmp_path):
    asr.load(FOLDER / name).save(tmp_path / "model")
    old = described(FOLDER / name)
    if old["arguments"]["decoder"]["arguments"].pop("rejection", None) == 0.3:
        old["arguments"]["threshold"] = 0.0625  # the margin is now that
    assert_within(old, described(tmp_path / "model"))
    tensors = (folder / "model.safetensors" for folder in (FOLDER / name, tmp_path / "model"))
    assert len({path.read_bytes() for path in tensors}) == 1
