import json

import pytest
from praatio import textgrid

from asr.text.timings import Phone, Word, as_ctm, as_json, as_textgrid

WORDS = [
    Word("não", 0.25, 0.5, 0.9, (Phone("n", 0.25, 0.3), Phone("a~", 0.3, 0.5))),
    Word('a "b" \\c', 0.75, 1.0, 0.125),
]


def tiers(tmp_path, words, duration):
    path = tmp_path / "a.TextGrid"
    path.write_text(as_textgrid(words, duration), encoding="utf-8")
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=True, reportingMode="error")
    return {tier.name: [tuple(entry) for entry in tier.entries] for tier in grid.tiers}


def test_json_is_one_encodable_line():
    path = "a\nb\u2028\udce7.wav"
    (line,) = as_json(path, WORDS, {"digits": "12"}).encode().decode().splitlines()
    record = json.loads(line)
    assert (record["path"], record["text"], record["digits"]) == (path, 'não a "b" \\c', "12")
    assert record["words"][0]["phones"][1] == {"phone": "a~", "start": 0.3, "end": 0.5}
    assert record["words"][1] == {"word": 'a "b" \\c', "start": 0.75, "end": 1, "confidence": 0.125}


def test_ctm_fields_survive_spaces():
    assert as_ctm("my take", WORDS).splitlines() == [
        "my_take 1 0.250 0.250 não 0.900",
        'my_take 1 0.750 0.250 a_"b"_\\c 0.125',
    ]
    assert as_ctm(";;a", WORDS, phones=True) == "__a 1 0.250 0.050 n\n__a 1 0.300 0.200 a~\n"
    assert as_ctm("a", []) == ""


def test_textgrid_fills_gaps_and_keeps_quotes(tmp_path):
    assert tiers(tmp_path, WORDS, 1.5) == {
        "words": [
            (0, 0.25, ""),
            (0.25, 0.5, "não"),
            (0.5, 0.75, ""),
            (0.75, 1, 'a "b" \\c'),
            (1, 1.5, ""),
        ],
        "phones": [(0, 0.25, ""), (0.25, 0.3, "n"), (0.3, 0.5, "a~"), (0.5, 1.5, "")],
    }


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([], [(0, 2, "")]),
        ([(0, 1.1), (1, 2.5)], [(0, 1.1, "a"), (1.1, 2.5, "a")]),
        ([(1e-5, 2), (2, 2)], [(0, 1e-5, ""), (1e-5, 2, "a")]),
    ],
    ids=["no words", "overlap and overrun", "tiny and empty"],
)
def test_textgrid_is_always_tiled(tmp_path, spans, expected):
    assert tiers(tmp_path, [Word("a", *span, 1.0) for span in spans], 2.0)["words"] == expected
