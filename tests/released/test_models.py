"""Tiny models with random weights, which hold the classes that a folder can name.

The version that wrote each folder also wrote its answers. Never replace them: add newer ones.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

import asr
from asr.data.utterance import Utterance
from asr.features.framing import Clip
from asr.features.lips.mouths import Mouths

ANSWERS = [
    pytest.param(path.with_name(name), answer, id=name)
    for path in sorted(Path(__file__).parents[1].glob("stored_models/*/answers.json"))
    for name, answer in json.loads(path.read_text("utf-8")).items()
]


def chirp(front_end):
    t = np.arange(8000) / 8000
    voice = np.sin(2 * np.pi * (300 + 1500 * t) * t) * np.exp(-(((t - 0.5) / 0.12) ** 2))
    samples = (0.3 * voice + 0.002 * np.sin(1e7 * t * t)).astype(np.float32)
    if not front_end.watches:
        return front_end.clip_of(samples, Utterance(Path("chirp")))
    pixels = (127 + 100 * np.sin(np.arange(25 * 36 * 48) ** 1.1 / 9)).astype(np.uint8)
    sizes, span = np.full((25, 2), 0.2, np.float32), np.array([0.0, 1.0])
    mouths = Mouths(np.arange(25) / 25, pixels.reshape(25, 36, 48), sizes, span)
    return Clip(torch.from_numpy(samples), 0.0, mouths)


@pytest.mark.parametrize(("folder", "answer"), ANSWERS)
def test_a_stored_model_answers_as_it_did_also_once_saved_again(folder, answer, tmp_path):
    asr.load(folder).save(tmp_path / "model")
    for model in (asr.load(folder), asr.load(tmp_path / "model")):
        clip = chirp(model.front_end)
        found = model.decode(model.front_end.frames_of([clip])[0], Utterance(Path("chirp")), clip)
        assert [[word.word, word.start, word.end] for word in found.words] == answer["words"]
        assert found.score == pytest.approx(answer["score"], rel=1e-4, abs=1e-3)
