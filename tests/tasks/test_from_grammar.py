"""On the smallest real encoder."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

import asr
from asr.data.corpora.demo import demo
from asr.data.readers.manifest import write_manifest
from asr.media.noise import cries
from asr.media.piper import piper_voice
from asr.media.synthesis import SAMPLE_RATE, Voice
from asr.runs import pipeline
from asr.tasks.catalogue import grammar_from
from asr.tasks.from_grammar import corpus, script
from asr.tasks.other_speech import other_speech
from asr.tasks.wake_words import warnings_about
from asr.text.pronunciation.g2p import pronounce


@pytest.mark.parametrize("name", ["dialling:modern", "grid"])
def test_the_script_says_every_word_however_short_it_must_be(name):
    graph = grammar_from(name)
    sentences = script(graph, 30, 1, random.Random(0))
    assert {word for words in sentences for word in words} == {*graph.words}
    assert all(map(graph.accepts, sentences))


def test_a_small_grammar_gets_all_its_takes():
    sentences = script(grammar_from(["a", "b c"]), 7, 1000, random.Random(0))
    assert Counter(map(tuple, sentences)) == {("a",): 7, ("b", "c"): 7}


def test_a_grammar_and_a_few_recordings_give_a_model_with_slots(configure, tmp_path):
    grammar = "public <porta> = (abrir | fechar) {ação} [a janela {o=janela}];"
    (tmp_path / "g.jsgf").write_text(grammar, "utf-8")
    given = demo(["abrir", "fechar a janela"], train_voices=1, dev_voices=0, test_voices=2)
    write_manifest(tmp_path / "train.csv", given.train)
    write_manifest(tmp_path / "test.csv", given.test)
    recipe = "experiment=from_grammar", f"lm.grammar={tmp_path}/g.jsgf", "language=pt-br"
    small = (
        "features.name=openai/whisper-tiny data.takes=8 data.other_words=30 confidence.seconds=20 "
        "features.layer=3 data.piper=[] model.network.optimisation.examples_per_epoch=20000"
    )
    places = f"data.root={tmp_path}", f"run_dir={tmp_path}/run"
    metrics = pipeline.train(configure(*recipe, *small.split(), "model.augment.copies=1", *places))
    assert (metrics["test"]["words"], metrics["test"]["wer"]) == (8, 0)
    model, path = asr.load(tmp_path / "run"), given.test[1].path
    assert model.transcribe(path).best_guess.slots == {"ação": "fechar", "o": "janela"}
    random, sound = np.random.default_rng(1), np.empty(0)
    for _ in range(5):
        sound = np.r_[sound, 0.1 * cries(random, 32000, 16000), np.zeros(16000)]
    assert model.stream(16000).feed(sound + random.normal(0, 1e-3, len(sound))) == []
    priors = model.acoustic.models[0].log_priors
    assert priors.exp().min() >= 0.099 / len(priors)  # even of a unit with no frames
    own = model.for_speaker([path])
    assert own.transcribe(path).score > model.transcribe(path).score


def test_a_piper_voice_follows_the_rate_and_a_wrong_one_is_named(tmp_path):
    say = piper_voice("en_US-john-medium")
    slow, quick = (say("Switch the kitchen light off.", Voice(rate=rate)) for rate in (100, 200))
    assert 1.3 * len(quick) < len(slow) < 6 * SAMPLE_RATE
    again = piper_voice("en_US-john-medium")("Switch the kitchen light off.", Voice(rate=100))
    assert np.array_equal(again, slow)
    with pytest.raises(asr.AsrError, match=r"Piper voice .*absent\.onnx"):
        piper_voice(str(tmp_path / "absent.onnx"))


def other_words(*arguments):
    return [*itertools.chain(*other_speech(*arguments).sentences)]


@pytest.mark.parametrize(("language", "is_latin"), [("en-us", True), ("uk", False)])
def test_other_speech_is_in_the_languages_script_and_has_its_phones(language, is_latin):
    words = other_words("openai/whisper-tiny", language, 600)
    assert any(own.isascii() for own in words) == is_latin
    phones = {phone for own in pronounce(words, language).values() for phone in own}
    assert len(phones) > 24
    assert "ʒ" in phones  # which few English words have


def test_other_speech_comes_from_a_text(tmp_path):
    listed = ["".join(parts) for parts in itertools.product("bdklm", "aiu", "nst", "aeo")]
    (path := tmp_path / "a.txt").write_text(" ".join(listed).title() + ".")
    assert sum(word in listed for word in other_words(str(path), "es", 50)) >= 50
    with pytest.raises(asr.AsrError, match=r"data\.other_text"):
        other_speech(str(tmp_path), "es", 50)


@pytest.mark.parametrize(
    ("phrases", "expected"),
    [
        (["hey marmalade"], ""),
        (["max"], "short for a wake word"),
        (["computer"], "everyday speech: 'computers'"),
        (["go", "no", "turn left"], "'go' and 'no'"),
        (["turn left", "stop"], ""),
    ],
)
def test_unsafe_phrases_are_warned_of(phrases, expected):
    graph, others = grammar_from(phrases), pronounce(["computers", "garden"], "en-us")
    found = "".join(warnings_about(graph, pronounce(graph.words, "en-us"), others))
    assert expected in found if expected else not found


def test_what_is_missing_is_named():
    with pytest.raises(asr.AsrError, match="language=CODE"):
        corpus("grid", None)


@pytest.mark.parametrize(
    ("language", "text", "word"), [("hi", "किताब पानी।", "किताब"), ("zh", "打开客厅的灯。", "厅")]
)
def test_other_speech_has_vowel_signs_and_characters(tmp_path, language, text, word):
    (path := tmp_path / "text.txt").write_text(text, "utf-8")
    assert any(word in words for words in other_speech(str(path), language, 100).sentences)
