import gzip
import math
import random

import pytest

from asr.errors import AsrError
from asr.support.files import corpora_dir
from asr.text.lm import arpa
from asr.text.lm.arpa import read_arpa, write_arpa
from asr.text.lm.estimation import estimate
from asr.text.lm.smoothing import SMOOTHINGS

ARPA = r"""\data\
ngram 1=5
ngram 2=2
ngram 3=2

\1-grams:
-99 <s> -0.5
-0.7 </s>
-2 <unk>
-0.4 não -0.25
-0.6 b -0.125

\2-grams:
-0.2 não b -0.75
-0.1 <s> não -1.5

\3-grams:
-0.05 <s> não b
-0.03 b b não

\end\
"""
LOG10 = {
    "<s> não b": -0.05,
    "b b <s> não b": -0.05,
    "<s> não </s>": -1.5 - 0.25 - 0.7,
    "não b b": -0.75 - 0.125 - 0.6,
    "b não b": -0.2,
    "b b não": -0.03,  # its history is not listed
    "b b": -0.125 - 0.6,
    "não new": -0.25 - 2,
    "new b": -0.6,
    "<s>": -math.inf,
}


def read(tmp_path, content):
    (tmp_path / "a.lm").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_arpa(tmp_path / "a.lm")


def log10(model, text):
    *history, word = text.split()
    return model.log_probability(word, history) / math.log(10)


DIALECTS = {
    "plain": ARPA,
    "gzip": gzip.compress(ARPA.encode()),
    "windows": ARPA.replace("\n", " \r\n").encode("cp1252"),
    "preamble": "The mark is \\data\\\nngram 1=nr\n\\1-grams:\n" + ARPA,
    "tabs": ARPA.replace(" ", "\t").replace("=", "=  "),
    "capitals": ARPA.replace("<unk>", "<UNK>").replace("s>", "S>"),
    "both unknowns": ARPA.replace("1=5", "1=6").replace("-2 <unk>", "-7 <UNK>\n-2 <unk>"),
    "empty top": ARPA.replace("3=2", "3=2\nngram 4=0").replace("\\end", "\\4-grams:\n\\end"),
    "infinity": ARPA.replace("-99", "-inf"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_probabilities(tmp_path, dialect):
    model = read(tmp_path, DIALECTS[dialect])
    assert model.words == ("<s>", "</s>", "<unk>", "não", "b")
    assert {text: log10(model, text) for text in LOG10} == pytest.approx(LOG10)


def test_a_unigram_model_ignores_history_and_weights(tmp_path):
    model = read(tmp_path, "\\data\\\nngram 1=2\n\\1-grams:\n-0.25 1 -3\n-0.5 2\n\\end\\")
    assert (model.order, log10(model, "1 2")) == (1, pytest.approx(-0.5))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\\data\\", "", "not an ARPA"),
        ("\\data\\", "iARPA\n\\data\\", "compile-lm"),
        ("-0.7", "-0,7", "line 8: '-0,7' is not a number"),
        ("-0.7", "nan", "line 8: 'nan' is not a number"),
        ("-0.7", "0.7", "line 8: .*above zero"),
        ("-0.2 não b -0.75", "-0.2 não", "line 14: expected .* 2-gram"),
        ("-0.2 não", "-0.2 c", "line 14: the word 'c'"),
        ("\\2-", "\\3-", "line 13: expected .2-grams"),
        ("-0.03 b b não\n\n\\end\\", "", "line 4: 2 3-grams are announced, but 1"),
    ],
)
def test_errors_name_the_file_and_line(tmp_path, old, new, cause):
    with pytest.raises(AsrError, match=rf"a\.lm.*{cause}"):
        read(tmp_path, ARPA.replace(old, new))


def test_the_scanner_agrees_with_the_plain_reader_on_any_file(tmp_path, monkeypatch):
    def outcome(content, compiled_from):
        monkeypatch.setattr(arpa, "_COMPILED_FROM", compiled_from)
        try:
            model = read(tmp_path, content)
        except AsrError as error:
            return str(error)
        return model.words, [array.tolist() for level in model.levels for array in level]

    rng, contents = random.Random(0), list(DIALECTS.values())
    for _ in range(400):
        at = rng.randrange(ARPA.index("\\2-"), len(ARPA))
        noise = rng.choice([*"\t\n -.9eb#", "", "-99", "e-2", " b", "<S>", "9" * 400])
        contents.append(ARPA[:at] + noise + ARPA[at + rng.randrange(3) :])
    plain = [outcome(content, math.inf) for content in contents]
    assert [outcome(content, 0) for content in contents] == plain
    assert {type(found) for found in plain} == {str, tuple}


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize(("order", "name"), [(1, "a.lm"), (3, "a.lm"), (4, "a.lm.gz")])
def test_pocketsphinx_and_we_read_back_what_we_wrote(smoothing, order, name, tmp_path):
    import pocketsphinx

    rng, words = random.Random(0), ["não", "b", "c", "%s", "e", "f"]
    text = [rng.choices(words, range(1, 7), k=5) for _ in range(30)]
    model = estimate(text, order, smoothing, (0, 0, 1)[:order])
    write_arpa(tmp_path / name, model)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    ours, logs = read_arpa(tmp_path / name), pocketsphinx.LogMath()
    theirs = pocketsphinx.NGramModel(pocketsphinx.Config(), logs, str(tmp_path / name))
    for _ in range(200):
        *history, word = ngram = ["<s>", *rng.choices(words, k=rng.randint(1, 4))][-order:]
        expected = model.log_probability(word, history)
        assert ours.log_probability(word, history) == pytest.approx(expected, abs=1e-5)
        assert logs.log_to_ln(theirs.prob(ngram[::-1])) == pytest.approx(expected, abs=1e-3)


def test_a_word_with_a_space_is_not_written(tmp_path):
    with pytest.raises(AsrError, match="'a b' is empty or holds a space"):
        write_arpa(tmp_path / "a.lm", estimate([["a b"]]))


@pytest.mark.corpora
def test_the_an4_model():
    model = read_arpa(corpora_dir() / "an4/etc/an4.lm")
    assert (model.order, len(model.words)) == (2, 107)
    assert [log10(model, text) for text in ("A YES", "<s> </s>")] == pytest.approx([-2.0253, 0])
