import random
import unicodedata

import pytest

from asr.errors import AsrError
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.hmm.speller import Speller
from asr.text.pronunciation.g2p import (
    BRAZILIAN_PHONES,
    check_sayable,
    for_those_possible,
    is_vowel,
    pronounce,
    pronounceable,
)

BRAZILIAN = {
    "ABAIXO": "a b a j S u", "ACIDENTE": "a s i d e~ tS i", "ABORDAR": "a b o R d a X",
    "ADULTOS": "a d u w t u s", "ALEMANHA": "a l e m a~ J a", "ALGUÉM": "a w g e~ j~",
    "ACIMA": "a s i~ m a", "APÓS": "a p O j s", "ações": "a s o~ j~ s", "falam": "f a l a~ w~",
    "advogado": "a dZ v o g a d u", "mesmo": "m e z m u", "saiu": "s a i w", "à": "a",
    "bola": "b O l a", "hoje": "o Z i", "ela": "E l a", "ele": "e l i", "viver": "v i v e X",
    "exame": "e z a~ m i", "táxi": "t a k s i", "próximo": "p r O s i m u", "texto": "t e s t u",
    "cinquenta": "s i~ k w e~ t a", "quente": "k e~ tS i", "muito": "m u~ j~ t u",
    "novamente": "n O v a m e~ tS i", "pode-se": "p O dZ i s i", "d'água": "d a g w a",
    "CBF": "s e b e E f i", "ibge": "i b e Z e E", "OTAN": "o t a~", "7": "s E tS i",
    "dez": "d E j s", "essa": "E s a", "Muñoz": "m u~ J O j s",
}  # fmt: skip


def spoken(word, language):
    return " ".join(pronounce([word], language)[word])


@pytest.mark.parametrize(("word", "phones"), BRAZILIAN.items())
def test_brazilian(word, phones):
    assert spoken(word, "pt-br") == phones
    assert spoken(unicodedata.normalize("NFD", word), "pt-br") == phones


def test_any_spelling_stays_in_the_phone_set_whatever_its_neighbours():
    rng = random.Random(0)
    letters = "aaeeiioouubcdfghjklmnpqrstvwxyzáàâãéêíóôõúüçñö"
    words = ["".join(rng.choices(letters, k=rng.randint(1, 9))) for _ in range(5000)]
    lexicon = pronounce(words, "pt-br")
    assert {phone for phones in lexicon.values() for phone in phones} == set(BRAZILIAN_PHONES)
    assert len(BRAZILIAN_PHONES) == 38
    assert all(pronounce([word], "pt-br")[word] == lexicon[word] for word in words[:200])


@pytest.mark.parametrize(
    ("word", "language", "phones"),
    [
        ("Pé-de", "letters", "p é d e"),
        ("THIRTY", "en-arpabet", "TH ER T IY"),
        ("button", "en-arpabet", "B AH T AH N"),
        ("error", "en-arpabet", "EH R ER"),
        ("4", "en-arpabet", "F AO R"),
        ("niño", "es", "n i ɲ o"),
        ("tia", "pt-PT", "t i ɐ"),
    ],
)
def test_other_languages(word, language, phones):
    assert spoken(word, language) == phones


@pytest.mark.parametrize(
    ("word", "language"), [("?!", "pt-br"), ("東京", "pt-br"), ("--", "letters"), ("...", "es")]
)
def test_nothing_to_pronounce(word, language):
    with pytest.raises(AsrError, match="Cannot pronounce") as error:
        pronounce(["a", word], language)
    assert repr(word) in str(error.value)


def test_unknown_language():
    with pytest.raises(AsrError, match="Unknown language 'klingon2'"):
        pronounce(["a"], "klingon2")


def test_vowels():
    assert list(filter(is_vowel, BRAZILIAN_PHONES)) == list(BRAZILIAN_PHONES[:12])
    assert all(map(is_vowel, ["AH", "ER", "UW1", "ɐ̃ʊ̃", "ɨ", "é", "y"]))
    assert not any(map(is_vowel, ["Y", "W", "HH", "ʃ", "ç", "sil", ""]))


@pytest.mark.parametrize(
    ("language", "word", "forms"),
    [("en-us", "a", ["eɪ", "ɐ"]), ("en-arpabet", "a", ["EY", "AH"]), ("pt-pt", "o", ["ɔ", "u"])],
)
def test_a_function_word_also_has_its_weak_form(language, word, forms):
    assert Speller({}, language)([word])[word] == [[form] for form in forms]


@pytest.mark.parametrize(
    ("word", "language"),
    [
        ("電気を", "ja"),
        ("𠮷", "zh"),
        ("でん", "zh"),
        *(("東京", c) for c in ("es", "hi", "gu", "en-us")),
    ],
)
def test_a_word_that_espeak_only_describes_is_refused(word, language):
    with pytest.raises(AsrError, match=f"Cannot pronounce '{word}' with"):
        pronounce(["2", word], language)
    with pytest.raises(AsrError, match=f"cannot read '{word}' in"):
        check_sayable(["2", word], language)


def test_words_that_only_sound_like_a_description_are_read():
    words = ["letter", "lettér", "Łódź", "naïve"]
    assert [*pronounceable([*words, "東"], "en-us")] == words


def test_many_unreadable_words_cost_no_search_for_them():
    calls, words = [], [*map(chr, range(0x4E00, 0x4E40)), "でんき"]
    found = for_those_possible(lambda own: calls.append(own) or pronounce(own, "ja"), words)
    assert ([*found], len(calls)) == (["でんき"], 2)


def test_mandarin_has_four_tones():
    assert [spoken(word, "cmn") for word in "妈麻马骂"] == ["m ɑ5", "m ɑɜ", "m ɑ2", "m ɑ51"]
    assert spoken("大家看书", "zh").count("51") == 2


@pytest.mark.parametrize("phones", [(), ("m", "ɑ1", "ɑ5")])
def test_a_model_with_tones_1_and_4_merged_takes_new_words(phones):
    names, sizes = [SILENCE, "m", "ɑ1", "ɑ5"], [1] * 4
    hmms = HmmSet({}, names, sizes, left_to_right(sizes), speller=Speller({}, "cmn", (), phones))
    assert hmms.with_words(["骂"]).lexicon["骂"][0] == ["m", "ɑ5"]
