"""Words that are said one by one, with a script in place of Whisper's network."""

import numpy as np
import pytest

from asr.decoding.language import Language
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.readings import Reader
from asr.decoding.whisper.timing import FRAME, phrases_in
from asr.media.detector import HOP
from asr.tasks.catalogue import grammar_from


def writing_of(rule, vocabulary, language="pt"):
    graph = grammar_from(f"#JSGF V1.0; grammar g; public <s> = {rule};", language)
    return Language.of(graph).writing(vocabulary, language)


@pytest.fixture(scope="module")
def word(said):
    return said("quatro", "pt-br")


def test_each_word_between_pauses_is_heard_by_itself(word, scripted):
    heard = Heard(scripted({" Quatro.": 0.9, " Sim.": 0.1}), np.tile(word, 3), "pt")
    writing = writing_of("(quatro | sim) (quatro | sim) sim | quatro", heard.vocabulary)
    best, *others = Reader(heard, writing).best()
    assert best.words == ["quatro", "quatro", "sim"]
    assert len(others) == 3
    for index, span in enumerate(best.hypothesis.words):
        times = np.array([span.start, span.end]) * FRAME - index * len(word) / 16_000
        assert times == pytest.approx([0.5, len(word) / 16_000 - 0.5], abs=0.25)


def test_the_clip_is_heard_whole_if_its_pieces_make_no_sentence(word, scripted):
    heard = Heard(scripted({" Quatro, sim.": 1}), np.tile(word, 3), "pt")
    best = Reader(heard, writing_of("quatro sim", heard.vocabulary)).best()[0]
    assert (best.words, best.evidence.odds > 0) == (["quatro", "sim"], True)


def test_one_piece_that_is_something_else_makes_the_sentence_unlikely(word, scripted):
    heard = Heard(scripted({" Quatro.": 1}), np.tile(word, 3), "pt")
    readings = Reader(heard, writing_of("quatro sim quatro", heard.vocabulary)).best()
    assert readings[0].evidence.odds < -3


@pytest.mark.parametrize(
    ("rule", "hint"),
    [("(xis | agá | sete)+", " H, X, sete."), ("(0..200)", ""), ("toca ...", "")],
)
def test_whisper_is_shown_the_words_of_a_small_grammar(rule, hint, whisper):
    assert whisper.vocabulary.text(writing_of(rule, whisper.vocabulary).hint) == hint


def test_clicks_and_breaths_are_no_phrases():
    # A word in two parts, a click, a breath and a soft word, as (first frame, last, amplitude).
    sounds = [(10, 20, 1), (32, 40, 1), (70, 72, 1), (100, 115, 0.005), (150, 165, 0.02)]
    speech, samples = np.zeros(200), np.zeros((200, 512), np.float32)
    for first, last, amplitude in sounds:
        speech[first:last], samples[first:last, ::2] = 1, amplitude
    found = phrases_in(samples.ravel(), 16_000, speech)
    assert np.array(found) / HOP == pytest.approx(np.array([[10, 40], [150, 165]]))


def test_free_text_gains_nothing_by_a_rare_spelling(hearing):
    heard = hearing({" Add takeout.": 0.4, " Add it.": 0.6})
    best, second, *_ = Reader(heard, writing_of("add ...", heard.vocabulary, "en")).best()
    assert [own.hypothesis.words[1].label for own in (best, second)] == ["it", "takeout"]


@pytest.mark.parametrize(
    ("words", "agrees"), [("add twelve eggs", True), ("add two eggs", False), ("add twelve", False)]
)
def test_whispers_own_transcript_is_compared_by_its_spoken_words(words, agrees, hearing):
    heard = hearing({" Add 12 eggs.": 1})
    reader = Reader(heard, writing_of("add (1..20) [eggs] | ...", heard.vocabulary, "en"))
    assert reader.agrees_with(words.split()) == agrees
