import html
import re

import pytest

from asr.scoring.error_rates import Result
from asr.scoring.report import write_report


@pytest.fixture
def render(tmp_path):
    def render(results, **options):
        defaults = {"title": "run", "split": "test", "synthetic": False, "config": ""}
        defaults |= {"facts": {}, "curves": {}, "notes": []}
        write_report(tmp_path / "report.html", results=results, **defaults | options)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return render


def matrix_of(page):
    table = re.search(r'<table class="matrix.*?</table>', page, re.S)[0]
    return [
        [re.sub("<.*?>", "", cell) for cell in re.findall(r"<t[hd]\b.*?</t[hd]>", row)]
        for row in re.findall("<tr>.*?</tr>", table, re.S)
    ]


def test_page_shows_the_rate_the_matrix_and_only_wrong_utterances(render):
    page = render(
        [
            Result("right.wav", "a b", "a b"),
            Result("swapped.wav", "a", "b"),
            Result("short.wav", "b", ""),
            Result("long.wav", "b", "b a"),
        ]
    )
    assert "60.00%" in page
    assert matrix_of(page) == [
        ["", "a", "b", "(deleted)"],
        ["a", "1", "1", ""],
        ["b", "", "2", "1"],
        ["(inserted)", "1", "", ""],
    ]
    assert re.findall(r"\w+(?=\.wav)", page) == ["swapped", "short", "long"]


def test_a_large_vocabulary_shows_its_most_confused_words_and_says_what_is_left_out(render):
    results = [Result("x", f"w{i}", f"w{i + 1}") for i in range(300)]
    page = render(results + [Result("x", "zebra", "zero")] * 2)
    assert matrix_of(page)[0][-3:] == ["zebra", "zero", "(deleted)"]
    assert "30 most confused of 303 words" in page
    assert "200 with most errors" in page


def test_users_text_stays_text_and_nothing_is_fetched(render):
    text = '<script>"$x$&{{語}}'
    page = render(
        [Result(text + "\udcea", text, "a"), Result("x", "a", text)],
        title=text,
        split=text,
        facts={text: text},
        curves={text: [1.0, 2.0]},
        notes=[text],
        config=text,
    )
    assert html.unescape(page).count(text) == page.count("語") > 10
    assert not re.search(r"<script|<link|src=|href=|url\(|@import", page)


@pytest.mark.parametrize("synthetic", [False, True])
def test_only_synthetic_speech_gets_the_notice(render, synthetic):
    assert ("synthetic" in render([Result("x", "a", "a")], synthetic=synthetic)) == synthetic


@pytest.mark.parametrize("results", [[], [Result("x", "", "um")]])
def test_without_references_there_are_curves_but_no_rate(render, results):
    page = render(results, curves={"em/log_likelihood": [-9.0, -8.0]})
    assert "No error rate was measured" in page
    assert "<polyline" in page


def test_the_worst_come_first_with_their_sound_within_a_limit(render):
    heard = "x b c", "x y c", "x y z"
    results = [Result(f"{n}.wav", "a b c", heard[n], "ana", [0.25, 0.5, 0.75]) for n in range(3)]
    results.append(Result("right.wav", "a b c", "a b c", "rui"))
    page = render(results, sound_of=lambda index: bytes([index]) * 700_000, unknown={"c": 4})
    assert re.findall(r"(\w)\.wav", page) == ["2", "1", "0"]
    assert re.findall("base64,(....)", page) == ["AgIC", "AQEB"]
    assert "<small>0.25</small>" in page
    rates = re.findall(r"<td>(ana|rui)</td><td>\d</td><td>(.*?)%", page)
    assert rates == [("ana", "66.7"), ("rui", "0.0")]
    assert "outside the vocabulary (33.3% of those said)" in page
    assert page.index("Worst utterances") < page.index("WER by speaker") < page.index("Confusions")
