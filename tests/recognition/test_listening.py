"""A microphone that is left on, under a grammar."""

import gc
import tracemalloc

import numpy as np
import pytest
import soundfile

import asr
from asr.cli import main
from asr.media.noise import clatter
from asr.recognition.model_scorer import ModelScorer

RATE = 8000
ORDER = "quatro", "centro-oeste"


def texts(heard):
    return [text for _, text in heard]


@pytest.mark.parametrize("talk", [0.0, 0.12])
def test_each_sentence_comes_soon_after_its_end(talk, model, room):
    first = 2.0, *ORDER
    second = *first, 3.0, *ORDER, "sim"
    heard = room.heard(model.stream(), room.sound(*second, 2.0, talk=talk))
    assert texts(heard) == ["quatro centro-oeste", "quatro centro-oeste sim"]
    delays = [
        when - room.seconds(*parts) for (when, _), parts in zip(heard, (first, second), strict=True)
    ]
    assert 0.3 < delays[0] < 0.8  # it could have gone on
    assert 0.1 < delays[1] < 0.8


@pytest.mark.parametrize(
    "name", ["words_calibrated", "grammar_calibrated", "../format_1/words_hybrid"]
)
def test_stored_models_listen_too(name, stored, room):
    sound = room.sound(1.0, "centro-oeste", 2.0, "quatro", 1.0)
    assert texts(room.heard(stored(name).stream(), sound)) == ["centro-oeste", "quatro"]


def test_a_hesitation_does_not_end_a_sentence_but_a_long_silence_does(model, room):
    hesitant = room.sound(1.0, "quatro", 1.2, "centro-oeste", 1.0)
    assert texts(room.heard(model.stream(), hesitant)) == ["quatro centro-oeste"]
    given_up = room.sound(1.0, "quatro", 4.0, "não", 1.0)
    assert texts(room.heard(model.stream(), given_up)) == ["não"]


@pytest.mark.parametrize(("pause", "expected"), [(None, ""), (1.5, " sim")])
def test_the_pause_says_how_long_a_complete_sentence_may_go_on(pause, expected, model, room):
    heard = room.heard(model.stream(pause=pause), room.sound(1.0, *ORDER, 1.0, "sim", 2.0))
    assert texts(heard) == [f"quatro centro-oeste{expected}"]


def test_talk_and_other_sound_are_no_commands(model, room):
    knocks = room.levelled(clatter(np.random.default_rng(0), 3 * RATE, RATE))
    stream = model.with_grammar(["quatro centro-oeste", "centro-oeste sim"]).stream()
    assert room.heard(stream, room.sound(1.0, room.talk, 1.0, knocks, 1.0)) == []
    assert stream.finish().text == ""


def test_a_word_inside_running_speech_is_no_command(model, room):
    sound = room.sound(1.0, "sim", "centro-oeste", "não", "sim", "sim", 2.0, "não", 1.0)
    ((when, text),) = room.heard(model.stream(), sound)
    assert (text, when > len(sound) / RATE - 1) == ("não", True)


def test_a_file_gives_every_sentence_and_a_stream_the_same_whatever_its_blocks(model, room):
    sound = room.sound(room.talk[: 2 * RATE], 1.0, *ORDER, 1.0, "não", 1.0)
    expected = model.transcribe(sound, RATE)
    assert [own.text for own in expected.sentences] == ["quatro centro-oeste", "não"]
    for size in (37, 1111, len(sound)):
        stream = model.stream()
        for first in range(0, len(sound), size):
            stream.feed(sound[first : first + size])
        assert stream.finish() == expected


def test_partial_results_grow_and_cost_no_scoring(model, room, monkeypatch):
    stream, partials = model.stream(), []
    for block in np.array_split(room.sound(1.0, "quatro", 1.0, "centro-oeste", 1.5), 50):
        stream.feed(block)
        with monkeypatch.context() as patch:
            patch.setattr(ModelScorer, "scores_of", None)
            partials.append(stream.partial)
    assert "quatro" in partials
    assert partials[0] == partials[-1] == ""


@pytest.mark.parametrize("name", ["grammar_calibrated", "ngram_rescored"])
def test_memory_stays_flat_in_unending_talk(name, stored, room):
    stream, sizes = stored(name).stream(RATE), []
    talk = room.sound(50.0, talk=1.0)
    for turn in range(4):
        if turn == 1:
            tracemalloc.start()
        stream.feed(talk)
        stream.sentences.clear()
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[3] < sizes[2] + talk.nbytes / 2


def test_a_grammar_with_a_loop_loses_no_word_of_a_sentence_that_never_ends(model, room):
    loop = model.with_grammar("public <a> = (quatro | não)+;")
    found = loop.transcribe(room.sound(*["quatro", 0.05, "não", 0.05] * 50), RATE)
    assert (found.text.split(), len(found.sentences)) == (["quatro", "não"] * 50, 2)


def test_quiet_is_never_scored(model, room, monkeypatch):
    monkeypatch.setattr(ModelScorer, "scores_of", None)
    assert model.stream().feed(room.sound(20.0)) == []


def test_open_speech_is_cut_at_pauses_and_at_the_longest(stored, room):
    dictation = stored("ngram_rescored").replace(rescorer=None, threshold=0.0)
    stream, partials = dictation.stream(RATE), set()
    for block in np.array_split(
        room.sound(1.0, "centro-oeste", 0.2, "quatro", 1.0, "não", 1.0), 60
    ):
        stream.feed(block)
        partials.add(stream.partial)
    assert [own.text for own in stream.sentences] == ["centro-oeste quatro", "não"]
    assert "centro-oeste" in partials
    unbroken = dictation.transcribe(room.sound(*["quatro", 0.05] * 100), RATE)
    assert unbroken.text.split() == ["quatro"] * 100
    assert len(unbroken.sentences) > 1


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ((*ORDER, 1.0), []),
        (("sim", *ORDER), ["quatro centro-oeste"]),
        (("sim", 3.0, "não", 1.0, *ORDER), ["não"]),
        (("sim", 8.0, "não"), []),
        (("sim", 4.0, "sim", 4.0, "não", 1.0, "sim", 0.5, "não"), ["não", "não"]),
    ],
)
def test_a_command_is_taken_only_soon_after_the_wake_word(parts, expected, model, room):
    sound = room.sound(1.0, *parts, 1.5)
    assert texts(room.heard(model.stream(wake="Sim"), sound)) == expected
    assert model.transcribe(sound, RATE, wake=["sim"]).text == " ".join(expected)


def test_a_wake_word_before_dictation_and_on_the_command_line(stored, room, tmp_path, capsys):
    stored("ngram_rescored").save(tmp_path / "model")
    sound = room.sound(1.0, "quatro", 1.0, "centro-oeste", 0.2, "não", "quatro", 1.0)
    soundfile.write(path := tmp_path / "a.wav", sound, RATE)
    assert main(["transcribe", str(tmp_path / "model"), str(path), "--wake", "centro-oeste"]) == 0
    assert capsys.readouterr().out == f"{path}\tnão quatro\n"


def test_a_grammar_of_one_phrase_wakes_although_its_speaker_goes_on(model, room):
    sound = room.sound(1.0, "centro-oeste", "sim", "quatro", "sim", 1.0)
    assert texts(room.heard(model.with_grammar(["centro-oeste"]).stream(), sound)) == [
        "centro-oeste"
    ]


def test_bad_settings_are_named(model, stored):
    with pytest.raises(asr.AsrError, match="to 10 s"):
        model.stream(pause=0)
    with pytest.raises(asr.AsrError, match="has no words"):
        model.stream(wake="")
    with pytest.raises(asr.AsrError, match="not trained on alexa"):
        stored("words_calibrated").stream(wake="alexa")


def test_a_sentence_is_not_cut_up_because_other_speech_is_left_over(model, room):
    sound = room.sound(0.5, "sim", 1.2, "quatro", 1.5, 0.5 * room.talk[4000:10_000], 0.5)
    own = model.with_grammar(["sim", "quatro", "sim quatro"])
    assert texts(room.heard(own.stream(), sound)) == ["sim", "quatro"]
    found = own.transcribe(sound, RATE)
    assert (found.text, len(found.sentences)) == ("sim quatro", 0)
