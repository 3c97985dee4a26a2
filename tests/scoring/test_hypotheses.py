import csv
import itertools

import pytest

from asr.errors import AsrError
from asr.scoring.error_rates import Result
from asr.scoring.hypotheses import read_hypotheses, write_hypotheses


def test_ordinary_cells_are_unchanged(tmp_path):
    write_hypotheses(tmp_path / "h.csv", [Result("a-1.wav", "'tis guarda-chuva", "três")])
    lines = (tmp_path / "h.csv").read_text(encoding="utf-8").splitlines()
    assert lines == ["path,reference,hypothesis", "a-1.wav,'tis guarda-chuva,três"]


def test_any_text_comes_back_and_none_is_a_formula(tmp_path):
    path = tmp_path / "h.csv"
    texts = ["".join(chars) for chars in itertools.product([*"=+-@'\" \t\r\n,;a", ""], repeat=3)]
    results = [Result(text, text, text) for text in texts]

    write_hypotheses(path, results)

    assert read_hypotheses(path) == results
    with path.open(encoding="utf-8", newline="") as file:
        cells = [part for row in csv.reader(file) for cell in row for part in cell.split(";")]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_undecodable_names_and_long_transcripts_come_back(tmp_path):
    results = [Result("tr\udceas.wav", "palavra " * 20_000, "")]
    write_hypotheses(tmp_path / "h.csv", results)
    assert read_hypotheses(tmp_path / "h.csv") == results


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), ("", "first line"), ("path,reference,hypothesis\na,b\n", "row 2")],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "h.csv").write_text(content)
    with pytest.raises(AsrError, match=rf"h\.csv.*{cause}"):
        read_hypotheses(tmp_path / "h.csv")
