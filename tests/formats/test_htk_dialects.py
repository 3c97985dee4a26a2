"""Files as HTK and its users write them."""

import bz2
import lzma
import math
import random

import pytest
import torch

from asr.formats.htk.config import read_config
from asr.formats.htk.feature_settings import sample_rate_of
from asr.formats.htk.front_end import HtkFrontEnd
from asr.formats.htk.labels import read_labels
from asr.text.grammar.reading import read_grammar
from asr.text.lm.arpa import read_arpa, write_arpa
from asr.text.pronunciation.lexicon import as_htk_dictionary, read_lexicon
from asr.text.pronunciation.questions import read_questions

ARPA = (
    "\\data\\\nngram 1=3\nngram 2=2\n\\1-grams:\n-99.9 !ENTER -0.3\n-0.6 GO -0.3\n-0.3 !EXIT\n"
    "\\2-grams:\n-0.1 !ENTER GO\n-0.15 GO !EXIT\n\\end\\\n"
)


@pytest.fixture
def written(tmp_path):
    def file(content, name="file"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


@pytest.mark.parametrize(("pack", "suffix"), [(bz2.compress, "bz2"), (lzma.compress, "xz")])
def test_enter_and_exit_are_a_sentences_edges(pack, suffix, written, tmp_path):
    write_arpa(copy := tmp_path / f"a.{suffix}", read_arpa(written(pack(ARPA.encode()))))
    assert copy.read_bytes()[:2] == pack(b"")[:2]
    model = read_arpa(copy)
    total = model.log_probability("GO", ["<s>"]) + model.log_probability("</s>", ["GO"])
    assert total / math.log(10) == pytest.approx(-0.25)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("!ENTER []\n!EXIT [] sil\nNO n ow sp", {"NO": "n ow"}),
        ("NO n+ow n-ow+z ow-z sp\nA a sp\nX t-h a", {"NO": "n ow z", "A": "a", "X": "t-h a"}),
        ("în 1 n\nda d a", {"în": "1 n", "da": "d a"}),
        ("în 1 1 n\nda 1 d a", {"în": "1 n", "da": "d a"}),
        ("în 0.5 1 n\nda 1 d a", {"în": "1 n", "da": "d a"}),
        ("a 1 0.2 1.1 1 a\nb 0.5 0.3 1 0.9 b", {"a": "a", "b": "b"}),
        ("r\\{t\tr\\ { t\n\\'em @ m", {"r\\{t": "r\\ { t", "'em": "@ m"}),
        ("<unk> spn\n[noise] nsn\nno n ow", {"<unk>": "spn", "[noise]": "nsn", "no": "n ow"}),
        ("Grapheme\tIPA\nda\td a", {"da": "d a"}),
        ("Wort;Aussprache\nda;d a", {"da": "d a"}),
    ],
)
def test_dictionaries(text, expected, written):
    assert read_lexicon(written(text)) == {word: [own.split()] for word, own in expected.items()}


@pytest.mark.parametrize("seed", range(20))
def test_any_dictionary_that_we_write_is_read_back(seed, written):
    draw = random.Random(seed)
    phones, letters = ["1", "2", "r\\", "{", "a~", '"a', "@", "t_h"], "ab'\\{1é.\""
    words = {"".join(draw.choices(letters, k=3)) for _ in range(6)}
    lexicon = {word: [draw.choices(phones, k=draw.randint(1, 4))] for word in sorted(words)}
    assert read_lexicon(written(as_htk_dictionary(lexicon))) == lexicon


def test_a_label_may_end_in_a_backslash(written):
    ((label,),) = read_labels(written("0 100 r\\ -3.5")).values()
    assert (label.name, label.score) == ("r\\", -3.5)


def test_a_modules_own_setting_wins_in_any_order_and_file(written):
    first = written("HPARM: NUMCHANS = 24\n", "a")
    second = written("NUMCHANS = 26\nHREC: NUMCHANS = 2", "b")
    assert read_config(first, second)["NUMCHANS"] == 24
    assert read_config(second)["NUMCHANS"] == 26


@pytest.mark.parametrize(("period", "step", "width"), [(227, 440, 1101), (1e7 / 44100, 441, 1102)])
def test_frames_are_counted_by_the_period_as_written(period, step, width):
    config = {"TARGETKIND": "MFCC", "SOURCERATE": period, "WINDOWSIZE": 250000}
    front_end = HtkFrontEnd(sample_rate_of(config), config).replace()
    assert (front_end.sample_rate, front_end.step, front_end.width) == (44100, step, width)


def test_n_suppresses_the_zeroth_cepstrum():
    sound = torch.randn(4000) / 10
    short, whole = (HtkFrontEnd(8000, {"TARGETKIND": k}) for k in ("MFCC_0_D_N_Z", "MFCC_0_D_Z"))
    assert short.dims == 25
    assert torch.equal(short.analyse(sound), whole.analyse(sound)[:, [*range(12), *range(13, 26)]])


def test_a_question_may_ask_for_any_neighbour(written, train_tiny):
    path = written('QS "R" { *+* }\nQS "L" { *-* }')
    assert [each[1:] for each in read_questions(path)] == [("right", {"*"}), ("left", {"*"})]
    recipe = "model=gmm_hmm", "language=pt-br", "model.em.components=1"
    assert train_tiny(*recipe, f"model.context.questions={path}")[1]["test"]["wer"] < 20


@pytest.mark.parametrize("declared", ["ISO8859-1", "ISO8859-5", "windows-1252"])
def test_utf_8_wins_over_a_grammars_header(declared, written):
    text = f"#JSGF V1.0 {declared};\ngrammar a;\npublic <a> = não;"
    assert read_grammar(written(text)).words == ["não"]
