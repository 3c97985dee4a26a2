import re

import pytest
from num2words import num2words

from asr.text.languages import cldr_code, home_assistant_code, whisper_code
from asr.text.numbers import spoken_forms


def forms(numeral, language):
    return {" ".join(words) for words in spoken_forms(numeral, language)}


@pytest.mark.parametrize(
    ("numeral", "language", "expected"),
    [
        ("105", "en-us", "one hundred five|one hundred and five|a hundred five|a hundred and five"),
        ("1,000", None, "one thousand|a thousand"),
        ("-2.5", "en-arpabet", "minus two point five"),
        ("2.50", "en", "two point five zero|two point five"),
        ("007", "letters", "zero zero seven"),
        ("22", "pt-br", "vinte e dois|vinte e duas"),
        ("14", "pt-br", "catorze|quatorze"),
        ("1.000", "pt-br", "mil"),
        ("3,5", "pt-BR", "três vírgula cinco"),
        ("16", "pt-pt", "dezasseis"),
        ("1", "uk", "один|одна|одне"),
        ("5", "uk", "п'ять"),
    ],
)
def test_every_form(numeral, language, expected):
    assert forms(numeral, language) == set(expected.split("|"))


@pytest.mark.parametrize("language", ["pl", "ru"])
def test_decimals_are_not_lost(language):
    assert forms("2.5", language)
    assert not forms("2.5", language) & forms("2.4", language)


@pytest.mark.parametrize(("numeral", "language"), [("ten", "en"), ("1.2.3", "en"), ("1", "xx")])
def test_what_is_no_number_has_no_form(numeral, language):
    assert spoken_forms(numeral, language) == []


@pytest.mark.parametrize(("ours", "theirs"), [("en", "en"), ("pt-br", "pt_BR"), ("uk", "uk")])
def test_another_librarys_form_is_among_them(ours, theirs):
    for number in [*range(130), *range(130, 9000, 137)]:
        assert re.sub(",? |-", " ", num2words(number, lang=theirs)) in forms(str(number), ours)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("pt-br", "pt pt pt-BR"),
        ("pt", "pt pt_PT pt"),
        ("en-arpabet", "en en en"),
        ("en_GB", "en en en"),
        ("nb", "no no nb"),
        ("cmn", "zh zh zh-CN"),
        ("jv", "jw jv jv"),
        ("letters", "en en en"),
    ],
)
def test_language_codes(code, expected):
    assert [f(code) for f in (whisper_code, cldr_code, home_assistant_code)] == expected.split()
