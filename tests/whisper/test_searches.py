"""Searches over Whisper's tokens, with a script in place of its network."""

import itertools
import math

import numpy as np
import pytest

from asr.decoding.language import Language
from asr.decoding.whisper.drafts import draft_of
from asr.decoding.whisper.grammar_search import GrammarSearch
from asr.decoding.whisper.guides import LmGuide, word_guides
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.readings import Reader
from asr.decoding.whisper.stored_lm import StoredNGrams
from asr.decoding.whisper.timing import without_long_pauses, word_frames
from asr.decoding.whisper.tree import TokenTree
from asr.decoding.whisper.vocabulary import Vocabulary
from asr.decoding.whisper.writing import Writing
from asr.tasks.catalogue import grammar_from
from asr.text.lm.building import build_lm
from asr.text.word_lists import read_words


def under(heard, rule):
    graph = grammar_from(f"#JSGF V1.0; grammar g; public <s> = {rule};", heard.language)
    return Reader(heard, Language.of(graph).writing(heard.vocabulary, heard.language)).best()


def text_of(found):
    return " ".join(word.label for word in found.words)


@pytest.mark.parametrize(
    ("written", "language", "rule", "words"),
    [
        (" Turn on, the LIGHT!", "en", "turn (on | off) the light", "turn on the light"),
        (" timer 25 minutes.", "en", "timer (0..100) minutes", "timer twenty five minutes"),
        (" 2.5%", "en", "(two [point five] | five) percent", "two point five percent"),
        (" A 12-ounce cup", "en", "a (ten | twelve) ounce cup", "a twelve ounce cup"),
        (" 2 horas", "pt", "(uma | duas) horas", "duas horas"),
        (" H, M.", "pt", "(agá | eme | ene)+", "agá eme"),
        (" BH6", "pt", "(bê | dê | agá | seis | sete)+", "bê agá seis"),
        (" 407", "en", "(zero | four | seven)+", "four zero seven"),
        (" wifi off", "en", "(WiFi | light) off", "WiFi off"),
        (" Add Red Bull to my list.", "en", "add ... to my list", "add Red Bull to my list"),
    ],
)
def test_results_have_the_grammars_own_words(written, language, rule, words, hearing):
    found, evidence, _ = under(hearing({written: 1}, language), rule)[0]
    assert text_of(found) == words
    assert evidence.odds > 3
    edges = [edge for word in found.words for edge in (word.start, word.end)]
    assert edges == sorted(edges)


def test_a_grammars_own_word_is_preferred_to_free_text(hearing):
    found, *_ = under(hearing({" play jazz": 1}), "play (jazz | ...)")[0]
    assert [(word.label, word.is_free) for word in found.words] == [
        ("play", False),
        ("jazz", False),
    ]


@pytest.mark.parametrize(
    "written",
    [" timer 25 seconds", " don't timer 25 minutes", " timer 120 minutes", " timer - 8 minutes"],
)
def test_a_near_miss_is_unlikely(written, hearing):
    readings = under(hearing({written: 1}), "timer (0..100) minutes")
    assert all(reading.evidence.odds < -3 for reading in readings)


def test_the_ways_to_write_a_sentence_add_up(hearing):
    readings = under(hearing({" Sim.": 0.3, " sim.": 0.3, " não.": 0.4}, "pt"), "sim | não")
    assert [text_of(found) for found, *_ in readings] in (["sim", "não"], ["não", "sim"])
    alone = under(hearing({" Sim.": 0.3, " sino.": 0.3, " não.": 0.4}, "pt"), "sim | não")
    both, one = (next(f.score for f, *_ in own if text_of(f) == "sim") for own in (readings, alone))
    assert both - one == pytest.approx(math.log(2), abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_search_scores_every_sentence_as_enumeration_does(seed, whisper):
    plain = Vocabulary(whisper.tokenizer, whisper.marks | {"is_plain": True}, "plain")
    sound = np.random.default_rng(seed).normal(0, 0.1, 8000).astype(np.float32)
    prompt, tree = plain.prompt("en"), TokenTree(whisper.steps(sound))
    graph = grammar_from(
        "#JSGF V1.0; grammar g; public <s> = (turn | timer) [on | one] [the light];"
    )
    paths = GrammarSearch(tree, prompt, Writing(graph, plain, "en"), math.inf, 100)(30)
    expected = {
        words: tree.scores(prompt, (*plain.tokens([" " + " ".join(words)])[0], plain.end)).sum()
        for words in graph.sentences(4)
    }
    found = {tuple(said.word for said in path.words): path.score for path in paths}
    assert found == pytest.approx(expected, abs=1e-3)


def test_free_transcripts_come_in_the_order_of_their_probabilities(hearing):
    found = hearing({" on it": 0.25, " on top": 0.35, " sim": 0.4}).freely(3)
    assert [*map(text_of, found)] == ["sim", "on top", "on it"]
    assert [math.exp(each.score) for each in found] == pytest.approx([0.4, 0.35, 0.25], rel=0.01)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], "Call Shivon, now."),
        (["SIOBHAN"], "Call SIOBHAN, now."),
        (["Siobhan Smith"], "Call Shivon, now."),
        (["Siobhan O'Neil = shivon"], "Call Siobhan O'Neil, now."),
        (["Shiv", "Sio"], "Call Shivon, now."),
    ],
)
def test_listed_words_are_favoured_only_when_whole(words, expected, hearing):
    heard = hearing({" Call Shivon, now.": 0.9, " Call Siobhan, now.": 0.1})
    (found,) = heard.freely(1, word_guides(read_words(words), heard.vocabulary))
    assert text_of(found) == expected


def test_a_language_model_takes_part_and_unknown_words_stay_possible(hearing):
    sentences = [("turn", "the", "light"), ("turn", "two", "lights")] * 5
    lm = StoredNGrams.of(build_lm([], order=2, smoothing="witten_bell", sentences=sentences)).ngrams
    heard = hearing({" Turn the lite, Zed.": 0.6, " Turn the light, Zed.": 0.4})
    assert text_of(heard.freely()[0]) == "Turn the lite, Zed."
    guide = LmGuide(lm, heard.vocabulary, "en")
    assert text_of(heard.freely(1, [guide])[0]) == "Turn the light, Zed."


def test_neither_a_list_nor_a_language_model_pays_for_a_loop(hearing):
    heard = hearing({" the light light": 0.9, " the" + " light" * 8: 0.1})
    lm = build_lm([], order=2, smoothing="witten_bell", sentences=[("the", "light", "light")])
    listed = word_guides(read_words(["light"]), heard.vocabulary)
    for guides in (listed, [LmGuide(StoredNGrams.of(lm).ngrams, heard.vocabulary, "en")]):
        assert text_of(heard.freely(1, guides)[0]) == "the light light"


@pytest.mark.parametrize("first_pass", ["turn on the light timer", "sim on the night timer", "x"])
def test_a_draft_saves_steps_and_changes_nothing(first_pass, scripted):
    sound = np.ones(32_000, np.float32)
    alone, helped = (scripted({" Turn on the light, timer.": 1}) for _ in "12")
    draft = draft_of(first_pass.split(), alone.vocabulary)
    assert Heard(helped, sound, "en").texts(draft=draft) == Heard(alone, sound, "en").texts()
    assert helped.calls < alone.calls or first_pass == "x"


@pytest.mark.parametrize(
    ("written", "ahead"),
    [(" Turn on", " the light."), (" Turn on,", " the light."), (" Turn on.", " The light.")],
)
def test_a_draft_has_capitals_and_a_full_stop(written, ahead, whisper):
    vocabulary = whisper.vocabulary
    draft = draft_of(["turn", "on", "the", "light"], vocabulary)
    guess, expected = draft(*vocabulary.tokens([written])), vocabulary.tokens([ahead])[0]
    assert guess == expected[:5]


@pytest.mark.parametrize("seed", range(5))
def test_words_get_the_frames_that_enumeration_gives(seed):
    attention = np.random.default_rng(seed).random((3, 8))
    logs = np.log(attention / attention.sum(0) + 0.01)
    cuts = ([*itertools.pairwise((0, *own, 8))] for own in itertools.combinations(range(1, 8), 2))
    best = max(cuts, key=lambda spans: sum(logs[i, a:b].sum() for i, (a, b) in enumerate(spans)))
    assert word_frames(attention, np.arange(8)) == best


def test_a_long_pause_is_shortened():
    kept = without_long_pauses(np.r_[50:60, 70:80, 200:210], 215)
    assert kept.tolist() == [*range(35, 95), *range(185, 215)]
