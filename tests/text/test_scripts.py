"""Punctuation, spaces and scoring in scripts other than the Latin one."""

import sys
import unicodedata

import pytest

from asr.recognition.transcript import Transcript, Word
from asr.scoring.error_rates import Result, right_words, score
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.slots import understood
from asr.text.lm.building import build_lm
from asr.text.lm.raw_text import read_sentences
from asr.text.tokens import bare_words
from asr.text.transcripts import corpus_words, scored_words, spoken_words
from asr.text.unspaced import joined


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("घर जाओ। अभी॥", "घर जाओ अभी"),
        ("نعم،لا؟ حسنا؛", "نعم لا حسنا"),
        ("「你好」，世界。好!吗", "你好 世界 好 吗"),
        ("ሰላም፡ዓለም።", "ሰላም ዓለም"),
        ("col·legi · ναι· צה״ל סנדוויץ׳", "col·legi ναι צה״ל סנדוויץ׳"),
        ("５０％、٣٫٥ 10–20 1、2", "５０％ ٣٫٥ 10–20 1 2"),
        ("[笑，声] <a,b> C# R&D", "[笑，声] <a,b> C# R&D"),
    ],
)
def test_punctuation(typed, words):
    assert bare_words(typed) == words.split()


def test_only_signs_and_joiners_of_all_unicodes_punctuation_stay_on_a_word():
    marks = [c for c in map(chr, range(sys.maxunicode)) if unicodedata.category(c)[0] == "P"]
    staying = {word[2:] for mark in marks for word in bare_words(f"ab{mark}")}
    assert {unicodedata.normalize("NFKC", own) for own in staying} == {"", *"#%&'*-/@[\\]_{}§٪‰‱׳"}


@pytest.mark.parametrize(
    ("typed", "listed", "words"),
    [
        ("ko: (ko:), ko. ka:", "ko ko:", "ko: ko: ko ka"),
        ("जाओ।", "जाओ", "जाओ"),
        ("जाओ।", "जाओ।", "जाओ।"),
        ("?a !xo, a", "?a !xo a", "?a !xo a"),
        ("at 5 a.m. come in.", "a.m. a.m in in.", "at 5 a.m. come in"),
        ("打开客厅的灯。", "打开 客 客厅", "打开 客厅 的 灯"),
        ("打开wifi吧", "", "打 开 wifi 吧"),
        ("打开 客厅 的 灯", "", "打开 客厅 的 灯"),
        ("きょうは電気をつけて", "き を 電気", "きょうは 電気 を つけて"),
    ],
)
def test_words_are_matched_as_the_lexicon_lists_them(typed, listed, words):
    assert spoken_words(typed, None, listed.split().__contains__) == words.split()


def test_phrases_and_lists_keep_a_listed_words_punctuation():
    assert grammar_from(["ko: ko!"], known={"ko:"}).words == ["ko", "ko:"]
    assert grammar_from("public <a> = $x;", None, {"x": ["ko:"]}, {"ko:"}).words == ["ko:"]


def test_a_corpus_of_sentences_is_divided_and_one_of_commands_is_not():
    texts = ["开灯。", "关灯"]
    assert [*corpus_words(texts, "".__eq__).values()] == [["开", "灯"], ["关", "灯"]]
    assert [*corpus_words(texts * 3, "".__eq__).values()] == [["开灯"], ["关灯"]]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("打开 客厅 的 灯", "打开客厅的灯"),
        ("電気 を つけて 。 OK", "電気をつけて。OK"),
        ("调到 25 度 1 2", "调到25度1 2"),
        ("go to 東京 now", "go to 東京 now"),
        ("불 켜 줘", "불 켜 줘"),
    ],
)
def test_writing(words, text):
    assert joined(words.split()) == text


def test_scoring_is_by_character_however_the_words_were_divided():
    assert not Result("", "打开客厅的灯。", "打开 客厅 的 灯").errors
    found = score([Result("", "打开客厅的 wifi", "打开 餐厅的wifi")])
    assert (found.words, found.substitutions, found.deletions, found.insertions) == (6, 1, 0, 0)
    assert right_words(["打开客厅的灯"], ["打开", "餐厅", "的灯"]) == [True, False, True]
    assert scored_words("テレビを [noise] on", "ja") == [*"テレビを", "on"]


def test_a_language_models_text(tmp_path):
    (path := tmp_path / "text.txt").write_text("开灯。关，门！\n开 电视\nजाओ। आओ।", "utf-8")
    assert read_sentences(path, "zh") == ["开 灯", "关 门", "开 电视", "जाओ", "आओ"]
    model = build_lm([path], smoothing="witten_bell", language="zh", excluded=[["关", "门"]])
    assert "灯" in model.words
    assert "门" not in model.words


def test_templates_without_spaces_agree_with_hassil():
    import yaml
    from hassil import Intents, recognize

    text = """
language: zh-CN
settings: {ignore_whitespace: true}
intents:
  Dim:
    data:
      - sentences: ["[请]把{area}[的]灯(调|设)到{level}"]
lists:
  area: {values: [客厅, 厨房]}
  level: {range: {from: 1, to: 30}}
"""
    graph = grammar_from(text, "zh")
    words = ["把", "客厅", "的", "灯", "调", "到", "二十五"]
    assert graph.accepts(words)
    intent, slots, written = understood(words, graph.rules)
    assert (intent, slots, written) == ("Dim", {"area": "客厅", "level": 25}, "把客厅的灯调到25")
    theirs = recognize(written, Intents.from_dict(yaml.safe_load(text)))
    assert {name: own.value for name, own in theirs.entities.items()} == slots


def test_a_transcript_has_no_spaces():
    first, second = (
        Transcript([Word(word, 0, 1, 1)], written=f"{word}。") for word in ("开", "灯")
    )
    both = Transcript.joined([first, second])
    assert (both.text, both.written) == ("开灯", "开。灯。")
