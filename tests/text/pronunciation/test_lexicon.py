import random

import pytest

from asr.errors import AsrError
from asr.text.pronunciation.lexicon import as_htk_dictionary, read_lexicon


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "words.dic").write_text(text, encoding)
        lexicon = read_lexicon(tmp_path / "words.dic")
        return {word: [" ".join(each) for each in variants] for word, variants in lexicon.items()}

    return write_and_read


def test_cmu(read):
    text = ";;; notes\nA  AH0\nA(2)  EY1 # letter\nA(3)  AH1\n'N'  AH0 N\n\"IN  IH1 N\n<sil> SIL\n"
    assert read(text) == {"A": ["AH", "EY"], "'N'": ["AH N"], '"IN': ["IH N"]}


def test_htk(read):
    text = r"""<s> [] sil
        PAUSA [] sp
        p\303\251 [PÉ] 0.5 p E sp
        p\351 p E sil
        "d'água" [] d a g w a sp
        \'tá t a
        'eu' e w sp"""
    assert read(text) == {"pé": ["p E"], "d'água": ["d a g w a"], "'tá": ["t a"], "eu": ["e w"]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_kaldi(read, encoding):
    text = "!SIL 1.0 sil\n<unk> 1 spn\nsó\t1.0\ts O\r\nsó 1e-05 s o\n2 1 d o j s\n"
    assert read(text, encoding) == {"<unk>": ["spn"], "só": ["s O", "s o"], "2": ["d o j s"]}


def test_digits_that_are_tones_or_phones_stay(read):
    assert read("ma m a1\nano 6 n u\n") == {"ma": ["m a1"], "ano": ["6 n u"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a a\nb\n", "words.dic, line 2: 'b' has no phones"),
        ("a 0.5\n", "line 1: 'a' has no phones"),
        ("a [A a\n", "line 1: 'a' has an unclosed"),
        (";;; nothing\n", "has no pronunciations"),
        ("My words\npé;p E\nsó;s O\na;a\n", "line 1: no ';'"),
        ("pé,p E\n,s O\n", "line 2: phones with no word"),
        ("phones;word\np E;pé\n", "line 1: the column of words must come first"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(AsrError, match=message):
        read(text)


@pytest.mark.parametrize("gap", ["\t", " \t", "   "])
def test_a_word_with_spaces_ends_at_the_column_of_phones(read, gap):
    text = "São Paulo|s a~ w~ p a w l u\nvitamina a(2)|0.5 v i a\npé [PÉ]|p E\nsó 1.0|s O\n"
    assert read(text.replace("|", gap)) == {
        "São Paulo": ["s a~ w~ p a w l u"],
        "vitamina a": ["v i a"],
        "pé": ["p E"],
        "só": ["s O"],
    }


def test_a_stray_tab_among_phones_is_only_a_space(read):
    assert read("pá p a\nmá m a\npapa p a\tp a\nSão Paulo\tp a\n") == {
        "pá": ["p a"],
        "má": ["m a"],
        "papa": ["p a p a"],
        "São Paulo": ["p a"],
    }


@pytest.mark.parametrize("seed", range(10))
def test_any_words_survive_writing_and_reading(tmp_path, seed):
    rng = random.Random(seed)
    words = ("".join(rng.choices("aé'\"\\ .1[;-", k=rng.randint(1, 5))).strip() for _ in range(40))
    lexicon = {w: [rng.choices(["a~", "dZ", "6"], k=rng.randint(1, 4))] for w in words if w}
    (tmp_path / "dict").write_text(as_htk_dictionary(lexicon), "utf-8")
    assert read_lexicon(tmp_path / "dict") == lexicon


@pytest.mark.parametrize("row", ["{},{}", "{};{};", '"{}","{}"', '"{}"\t"{}"', "{};0,5;{}"])
def test_a_spreadsheet_of_words_and_phones(read, row):
    expected = {"São Paulo": ["s a~ w~"], "a": ["a"], "pé": ["p E"]}
    assert read("\n".join(row.format(word, *expected[word]) for word in expected)) == expected


def test_a_column_of_remarks_is_not_taken_for_phones(read):
    with pytest.raises(AsrError, match="a column after the phones"):
        read("pé\tp E\tchecked\na\ta\tunsure\n")
    assert read("pé\tp\tE\nsó\ts\tO\n") == {"pé": ["p E"], "só": ["s O"]}


@pytest.mark.parametrize("mark", [";", ",", "\t", " "])
@pytest.mark.parametrize(
    "above", ["word|phones", "Meu léxico\n\nPalavra|Pronúncia", "Notes|\n|\nWORD|PHONEMES"]
)
def test_a_header_and_its_title_are_not_words(read, above, mark):
    text = f"{above}\npé|p E\n|\npalavra|p a l a v r a\n".replace("|", mark)
    assert read(text) == {"pé": ["p E"], "palavra": ["p a l a v r a"]}
