"""whisper-tiny through the public calls, on synthetic speech."""

import json

import numpy as np
import pytest
import soundfile
import transformers

import asr
from asr.cli import main
from asr.data.impostors import Household
from asr.media.detector import SPEECH, speech_in

NAME = "openai/whisper-tiny"
GRAMMAR = """#JSGF V1.0; grammar home;
public <light> = turn (on | off) {state} the light;
public <timer> = set a timer for (0..100) {n} minutes;
public <add> = add ... {item} to my list;"""


@pytest.fixture(scope="module")
def free():
    return asr.load(f"hf:{NAME}", language="en")


@pytest.fixture(scope="module")
def home(free):
    return free.with_grammar(GRAMMAR)


def test_a_free_transcript_is_that_of_transformers(free, said):
    sound = said("Good morning, it is twenty five past nine.")
    processor = transformers.WhisperProcessor.from_pretrained(NAME)
    spectrum = processor(sound, sampling_rate=16_000, return_tensors="pt").input_features
    theirs = transformers.WhisperForConditionalGeneration.from_pretrained(NAME)
    expected = processor.decode(
        theirs.generate(spectrum, language="en")[0], skip_special_tokens=True
    )
    found = free.transcribe(sound, 16_000)
    assert found.text == expected.strip()
    assert found.spoken.startswith("good morning it is twenty")
    assert 0.3 < found.words[0].start < 0.7 < len(sound) / 16_000 - 1.2 < found.words[-1].end


def test_household_sounds_get_no_words_and_a_short_word_does(free, said):
    word = said("Hello.")
    sounds = [Household(seed)(word, 16_000) for seed in range(12)]
    assert sum(speech_in(own, 16_000).max() >= SPEECH for own in sounds) >= 3
    assert [free.transcribe(own, 16_000).text for own in sounds] == [""] * len(sounds)
    assert free.transcribe(word, 16_000).words


@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("Set a timer for twenty five minutes.", {"n": 25}),
        ("Add black coffee to my list.", {"item": "black coffee"}),
        ("Set a timer for twenty five seconds.", None),
        ("Don't turn on the light.", None),
    ],
)
def test_a_grammar_gives_slots_and_rejects_near_misses(text, slots, home, said):
    found = home.transcribe(said(text), 16_000)
    assert (None if found.rejected else found.slots) == slots


def test_a_code_may_be_said_word_by_word(free, said):
    code = ["seven", "seven", "four", "seven", "nine"]
    model = free.with_grammar("public <code> = (four | five | seven | nine)+;")
    assert model.transcribe(np.concatenate([*map(said, code)]), 16_000).text.split() == code


def test_what_is_outside_the_grammar_can_be_passed_on(home, said):
    found = home.with_search(outside=True).transcribe(said("What is the time?"), 16_000)
    assert (found.outside, found.intent, found.text) == (True, None, "What is the time?")


def test_it_listens_live_and_after_a_wake_word(home, said):
    sound = np.r_[said("Turn on the light."), said("Computer, turn off the light."), np.zeros(8000)]
    for wake, states in (None, ["on"]), ("computer", ["off"]):
        stream = home.stream(16_000, wake=wake)
        found = [s for block in np.array_split(sound, 60) for s in stream.feed(block)]
        assert [sentence.slots["state"] for sentence in found] == states


def test_it_aligns(free, said):
    first, second = said("Good morning."), said("Thank you.")
    found = free.align(np.r_[first, second], "good morning thank you", sample_rate=16_000)
    assert found.words[1].end < len(first) / 16_000 < found.words[2].start


def test_it_is_saved_whole_in_half_precision(home, said, tmp_path, capsys):
    home.save(tmp_path / "model")
    assert (tmp_path / "model/model.safetensors").stat().st_size < 85e6
    soundfile.write(tmp_path / "a.wav", said("Turn off the light."), 16_000)
    assert main(["transcribe", f"{tmp_path}/model", f"{tmp_path}/a.wav", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["slots"] == {"state": "off"}
