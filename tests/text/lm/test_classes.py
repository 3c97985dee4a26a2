"""Class n-grams, from a text and a list of members to an ARPA file and back."""

import math

import pytest

from asr.errors import AsrError
from asr.text.lm.arpa import read_arpa, write_arpa
from asr.text.lm.building import build_lm
from asr.text.lm.classes import read_classes
from asr.text.lm.estimation import estimate
from asr.text.lm.perplexity import measure


def written(path, text):
    path.write_text(text)
    return path


def test_a_class_is_counted_as_one_word_and_kept_beside_the_model(tmp_path):
    classes = read_classes(written(tmp_path / "names", "# Friends\n@name 3 Ana Luz\n@name Ana\n"))
    text = written(tmp_path / "text", "Call Ana Luz now.\nAsk ana.\nCall @name.\n")
    write_arpa(tmp_path / "lm.gz", build_lm([text], language="en", classes=classes, order=2))
    model = read_arpa(tmp_path / "lm.gz")

    by_hand = [["call", "@name", "now"], ["ask", "@name"], ["call", "@name"]]
    plain = estimate(by_hand, 2, "kneser_ney")
    assert model.classes["@name"] == pytest.approx({"Ana Luz": math.log(0.75), "Ana": -math.log(4)})
    expected = measure(plain, [["ask", "@name"]]).perplexity / 0.75 ** (1 / 3)
    assert measure(model, [["ask", "ana", "luz"]]).perplexity == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ("@name Ana\n@name\n", "line 2: expected a class"),
        ("@name -1 Ana\n", "line 1: expected a class"),
        ("# none\n", "lists no classes"),
        ("@name Ana\n@town Faro\n", "classes '?@town"),
    ],
)
def test_mistakes_in_classes_are_named(tmp_path, members, message):
    text = written(tmp_path / "text", "call Ana\n")
    with pytest.raises(AsrError, match=message):
        build_lm([text], classes=read_classes(written(tmp_path / "names", members)))
