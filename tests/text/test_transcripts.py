"""Transcripts as people type them."""

import os
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import asr
from asr.data.readers.manifest import write_manifest
from asr.errors import AsrError
from asr.scoring.error_rates import Result
from asr.support.files import recording_ids
from asr.text.grammar.jsgf import parse_jsgf
from asr.text.lm.raw_text import spoken
from asr.text.pronunciation.g2p import pronounce
from asr.text.tokens import bare_words
from asr.text.transcripts import scored_words, spoken_words


@pytest.mark.parametrize(
    ("typed", "language", "said"),
    [
        ("Don’t, she said—‘no’.", None, "Don't she said no"),
        ("'em and goin'", None, "'em and goin'"),
        ("sim[risos] <unk> [door slams]", "pt-br", "sim [risos] <unk> [door_slams]"),
        ("2,000 or 3.5, or .5", "en-us", "two thousand or three point five or zero point five"),
        ("$5 & 5% & 5 %", "en-arpabet", "five dollars and five percent and five percent"),
        ("$1.50, $2 million", "en", "one dollar fifty cents two million dollars"),
        (
            "Mr. Li, 21st 9:05 1980s",
            "en-gb",
            "mister Li twenty first nine oh five nineteen eighties",
        ),
        ("custa R$ 5,00 & 5%", "pt-br", "custa cinco reais e cinco por cento"),
        ("R$ 2 milhões, 2.000, 3,5", "pt-br", "dois milhões de reais dois mil três vírgula cinco"),
        ("sala 5", "pt-br", "sala 5"),
        ("a\x1b[31m b\x07\u200b n\udcc3\udca3o", None, "a b não"),
    ],
)
def test_what_is_said(typed, language, said):
    assert spoken_words(typed, language) == said.split()


@pytest.mark.parametrize(
    ("language", "written", "words"),
    [
        ("en-us", "2,000", "two thousand"),
        ("en-arpabet", "$5", "five dollars"),
        ("pt-br", "&", "e"),
        ("pt-br", "R$5,00", "cinco reais"),
        ("es", "3,5", "tres coma cinco"),
        ("es", "€5", "cinco euro"),
        ("de", "&", "und"),
    ],
)
def test_grammars_and_lexicons_pronounce_them_alike(language, written, words):
    phones = pronounce([written, words], language)
    assert phones[written] == phones[words]


def test_scoring_language_models_and_grammars_agree():
    assert not Result("", "Don’t [noise] go, <unk>!", "don't go").errors
    assert scored_words("5 [noise] cats", "en-us") == ["five", "cats"]
    assert spoken("Don’t [laughs] pay $5", "en-us") == "don't pay five dollars"
    assert parse_jsgf("public <a> = don’t;").words == ["don't"]


@pytest.mark.parametrize("language", [None, "en-us", "pt-br", "es"])
def test_any_text_gives_plain_words(language):
    draw = random.Random(0)
    pieces = [*"  ,.&%$'’-[]<>5", "R$", "2,000", "não", "It", "[x y]", "1º", "9:30", "\x1b"]
    for _ in range(300):
        words = spoken_words("".join(draw.choices(pieces, k=8)), language)
        assert all(word.isprintable() and word.split() == [word] for word in words)
        said = [word for word in words if word.isalpha()]
        assert bare_words(" ".join(said)) == said


def test_noises_get_a_model_and_are_not_scored(tiny_corpus, tmp_path):
    forms = "{} [risos]", "<unk> {}!", "{}", "{}"
    for name, part in (("train", tiny_corpus.train), ("test", tiny_corpus.test)):
        typed = [replace(u, text=forms[n % 3].format(u.text)) for n, u in enumerate(part)]
        typed[0] = replace(typed[0], text=f"{part[0].text} &")
        write_manifest(tmp_path / f"{name}.csv", typed)
    settings = {"data.root": tmp_path, "model.em.components": 1, "language": "pt-br"}
    run = asr.train("data=manifest", "model=gmm_hmm", settings, run_dir=tmp_path / "run")
    assert [run.model.hmms.lexicon[word] for word in ("[risos]", "<unk>")] == [[["nsn"]], [["spn"]]]
    assert run.metrics["test"]["words"] == len(tiny_corpus.test) + 1
    assert not any("[" in run.model.transcribe(u.path).text for u in tiny_corpus.test)
    take = tiny_corpus.train[1]
    aligned = run.model.align(take.path, f"{take.text} [tosse]", strict=True)
    assert [word.word for word in aligned.words] == [take.text, "[tosse]"]


def test_all_words_with_missing_phones_are_named(train_tiny, hybrid_run, tiny_corpus):
    model = asr.load(train_tiny("model=gmm_hmm", "units=letters", "model.em.components=1")[0])
    with pytest.raises(AsrError, match=r"'paz' needs the phone p, z, 'xis' needs the phone x"):
        model.with_grammar(["paz", "sim", "xis"])
    take = tiny_corpus.train[0]
    assert asr.load(hybrid_run).align(take.path, f"[noise] {take.text}").text == take.text


def test_arguments_survive_a_c_locale():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [Path(sys.executable).with_name("asr"), "g2p", "não"]
    done = subprocess.run(command, env=os.environ | ascii_only, capture_output=True, check=True)
    assert done.stdout.decode() == "não\tn a~ w~\n"


def test_recordings_get_ids_of_their_own():
    paths = "a/x.wav", "b/x.wav", "b/y.wav", "b/y.wav", "z.wav", "z.mp3", "a b.wav", "a_b.wav"
    ids = recording_ids([*map(Path, paths)])
    assert ids[:6] == ["a-x", "b-x", "y", "y", "z.wav", "z.mp3"]
    assert ids[6] != ids[7]
