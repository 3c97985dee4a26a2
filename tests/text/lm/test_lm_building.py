import gzip
import math

import pytest

from asr.cli import main
from asr.errors import AsrError
from asr.text.lm import raw_text
from asr.text.lm.arpa import read_arpa
from asr.text.lm.building import build_lm
from asr.text.lm.estimation import estimate
from asr.text.lm.ngrams import MARKERS
from asr.text.lm.perplexity import measure

TEXT = "O Sr. J. Lima teve 2 ideias. Zzzz, teve ideias!\n\n<s> Teve na terça-feira </s>\n"
SENTENCES = ["o senhor j lima teve dois ideias", "zzzz teve ideias", "teve na terça-feira"]


@pytest.fixture
def text(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TEXT.encode()))
    return tmp_path / "a.gz"


def words(model):
    return set(model.words) - set(MARKERS)


def test_sentences_are_split_normalised_and_cached(text, tmp_path, monkeypatch):
    monkeypatch.setenv("ASR_CACHE", str(tmp_path))
    monkeypatch.setattr(raw_text, "_CACHED_FROM", 0)
    assert raw_text.read_sentences(text, "pt-br") == SENTENCES
    assert raw_text.read_sentences(text)[1] == "Teve na terça-feira"
    with monkeypatch.context() as patch:
        patch.setattr(raw_text, "read_text", None)
        assert raw_text.read_sentences(text, "pt-br") == SENTENCES
    text.write_text("Um <UNK> 2.")
    assert raw_text.read_sentences(text, "pt-br") == ["um <unk> dois"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, " ".join(SENTENCES)),
        ({"vocabulary": ["teve", "nunca"]}, "teve nunca"),
        ({"vocabulary": ["nunca"], "vocabulary_size": 3}, "nunca teve ideias"),
        ({"vocabulary": ["um", "na"], "vocabulary_size": 1}, "um na"),
        ({"vocabulary_size": 2, "grow_in_order": True}, "o senhor"),
        ({"vocabulary_size": 99}, " ".join(SENTENCES).replace("zzzz", "")),
        ({"cutoffs": [1]}, "teve ideias"),
        ({"max_sentences": 1, "sentences": [["oi"]]}, f"oi {SENTENCES[0]}"),
        ({"spelling_list": ["Teve", "na", "terça-feira"]}, SENTENCES[2]),
    ],
)
def test_the_vocabulary(text, options, expected):
    assert words(build_lm([text], language="pt-br", **options)) == set(expected.split())


def test_other_words_are_not_bridged_and_old_spellings_are_counted(text):
    model = build_lm([text], language="pt-br", vocabulary=["TEVE", "idéias", "nunca"])
    expected = ["? ? ? ? TEVE ? idéias", "? TEVE idéias", "TEVE ? ?"]
    alike = build_lm(
        [], sentences=[s.split() for s in expected], vocabulary=["TEVE", "idéias", "nunca"]
    )
    for word in model.words[1:]:
        assert model.log_probability(word, ["TEVE"]) == alike.log_probability(word, ["TEVE"])
    assert math.log(0.01) < model.log_probability("nunca") < model.log_probability("idéias")


def test_excluded_sentences_are_never_counted(text):
    excluded = [["Zzzz", "teve", "idéias."], ["teve", "na", "terça", "feira"], ["oi"]]
    model = build_lm([text], language="pt-br", sentences=[["Oi"]], excluded=excluded)
    assert words(model) == set(SENTENCES[0].split())


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("unknown", ["<unk>", "c"])
def test_perplexity_is_over_known_words_and_ends(order, unknown):
    model = estimate([[*"abab"], ["b", unknown, "a"], [*"ba"]], order, "katz")
    held_out = [[*"abba"], [*"b?a"], ["?"]]
    logs = [
        model.log_probability(word, ["<s>", *sentence[:at]])
        for sentence in held_out
        for at, word in enumerate([*sentence, "</s>"])
        if word != "?"
    ]
    fit = measure(model, held_out)
    assert (fit.sentences, fit.words, fit.oov_rate) == (3, 8, 25)
    assert fit.perplexity == pytest.approx(math.exp(-sum(logs) / 9))
    with pytest.raises(AsrError, match="none of the text's 1 words"):
        measure(model, [["?"]])


def test_the_command_builds_and_measures(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dev.csv").write_text("path,text\na.wav,Teve na terça-feira.\n", "utf-8")
    build = "lm build a.gz --language pt-br --exclude dev.csv --output m.gz"
    assert main(build.split()) == 0
    assert main(["lm", "measure", "m.gz", "dev.csv"]) == 0
    perplexity = measure(read_arpa("m.gz"), [SENTENCES[2].split()]).perplexity
    assert f"2 (66.67%)\nPerplexity         {perplexity:.2f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.gz --output a.gz", "would replace a.gz"),
        ("none --output m", "Cannot read none"),
        ("a.gz --exclude a.gz --output m", "no sentence"),
        ("a.gz --vocabulary-size 0 --output m", "at least 1"),
        ("a.gz --cutoffs 9 --output m", "no word is left"),
    ],
)
def test_bad_requests_get_a_message(arguments, cause, text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["lm", "build", *arguments.split()]) == 1
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [text]
