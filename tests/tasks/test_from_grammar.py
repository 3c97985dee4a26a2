"""On the smallest real encoder."""

import random
from collections import Counter

import pytest

import asr
from asr.data.corpora.demo import demo
from asr.data.readers.manifest import write_manifest
from asr.media.piper import piper_voice
from asr.media.synthesis import SAMPLE_RATE, Voice
from asr.runs import pipeline
from asr.tasks.catalogue import grammar_from
from asr.tasks.from_grammar import corpus, script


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
        "features.name=openai/whisper-tiny data.takes=8 data.other_words=8 confidence.seconds=20"
    )
    places = f"data.root={tmp_path}", f"run_dir={tmp_path}/run"
    metrics = pipeline.train(configure(*recipe, *small.split(), "model.augment.copies=1", *places))
    assert (metrics["test"]["words"], metrics["test"]["wer"]) == (8, 0)
    model, path = asr.load(tmp_path / "run"), given.test[1].path
    assert model.transcribe(path).best_guess.slots == {"ação": "fechar", "o": "janela"}
    own = model.for_speaker([path])
    assert own.transcribe(path).score > model.transcribe(path).score


def test_a_piper_voice_follows_the_rate_and_a_wrong_one_is_named(tmp_path):
    say = piper_voice("en_US-john-medium")
    slow, quick = (say("Switch the kitchen light off.", Voice(rate=rate)) for rate in (100, 200))
    assert 1.3 * len(quick) < len(slow) < 6 * SAMPLE_RATE
    with pytest.raises(asr.AsrError, match=r"Piper voice .*absent\.onnx"):
        piper_voice(str(tmp_path / "absent.onnx"))


def test_what_is_missing_is_named():
    with pytest.raises(asr.AsrError, match="language=CODE"):
        corpus("grid", None)
