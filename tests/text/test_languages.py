import subprocess
import sys

import pytest

from asr.errors import AsrError, listing
from asr.text.languages import cldr_code, home_assistant_code, whisper_code
from asr.text.pronunciation.espeak import voice_of
from asr.text.pronunciation.g2p import check_language, pronounce


@pytest.mark.parametrize(
    ("code", "others"),
    [
        ("zh", "cmn zh zh zh-CN"),
        ("cmn", "cmn zh zh zh-CN"),
        ("zh-Hant-TW", "cmn zh zh_Hant zh-TW"),
        ("no", "nb no no nb"),
        ("nb-NO", "nb no no nb"),
        ("es_MX", "es-419 es es es"),
        ("de-at", "de de de de"),
        ("pt-BR", "pt-br pt pt pt-BR"),
        ("pt-pt", "pt pt pt_PT pt"),
        ("en-arpabet", "en-us en en en"),
        ("en-gb-scotland", "en-gb-scotland en en en"),
    ],
)
def test_each_program_gets_its_own_code(code, others):
    assert [f(code) for f in (voice_of, whisper_code, cldr_code, home_assistant_code)] == (
        others.split()
    )
    assert pronounce(["2"], code)["2"]


@pytest.mark.parametrize("code", [None, "letters", "eo", "tl", "yo-NG", "german"])
def test_one_program_that_knows_a_code_is_enough(code):
    assert check_language(code) is None


@pytest.mark.parametrize("code", ["xx", "pt-bt", "en-arpabt", "de-xyz", "m1", "../en", 5])
def test_a_slip_is_not_taken_for_another_language(code):
    with pytest.raises(AsrError, match=f"Unknown language {code!r}"):
        check_language(code)


def test_yaml_reads_norwegian_as_false():
    with pytest.raises(AsrError, match='write "no"'):
        check_language(False)


def test_a_notice_shows_the_first_few_unless_all_are_asked_for(monkeypatch):
    assert listing([*"abcd"], 2) == "a, b and 2 more (ASR_LIST_ALL=1 shows all)"
    monkeypatch.setenv("ASR_LIST_ALL", "1")
    assert listing([*"abcd"], 2) == "a, b, c, d"


def test_libraries_wait_until_they_are_used():
    program = """
import sys
sys.modules["yaml"] = None  # Numba takes it if it can
import asr.recognition.recognizer
from asr.tasks.catalogue import grammar_from
grammar_from('["go", "stop"]', "en-us")
print(*{"hassil", "lark", "unicode_rbnf", "espeakng_loader"} & sys.modules.keys())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert not done.stdout.split()
