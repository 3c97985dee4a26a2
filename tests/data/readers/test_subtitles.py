import pytest

from asr.data.readers.transcripts import read_transcript, read_turns
from asr.errors import AsrError
from asr.formats.timings import as_srt, as_vtt
from asr.recognition.transcript import Word

FIRST = "1\n00:00:00,000 --> 00:00:01,000\nenter nine\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / ("a.vtt" if text.startswith("WEBVTT") else "a.srt")
        path.write_text(text, "utf-8")
        return path

    return save


@pytest.mark.parametrize("gap", ["\n2\n", " \n2\n", "\t\n\n\n2 \n", "2\n", "\n2\n\n", "\n", ""])
@pytest.mark.parametrize(
    "times",
    [
        "00:00:01,000 --> 00:00:02,000 X1:40 X2:600",
        "00:00:01 --> 00:00:02",
        " 0:0:1.0->0:0:2.00",
        "00:00:01:000 –> 00:02,000",
    ],
)
def test_cues_are_found_however_they_are_divided(gap, times, saved):
    path = saved(f"{FIRST}{gap}{times}\ntwo\n\neight\n")
    assert read_turns(path) == [("enter nine", "", 0, 1), ("two eight", "", 1, 2)]


@pytest.mark.parametrize(
    "times",
    [
        "00:00:0l,000 --> 00:00:02,000",
        "00:00:01,000 00:00:02,000",
        "00:00:03,000 --> 00:00:02,000",
        "00:00:01:12 --> 00:00:02:00",
        "two",
    ],
)
def test_times_that_cannot_be_read_are_named(times, saved):
    with pytest.raises(AsrError, match=r"a\.srt, line 6: "):
        read_turns(saved(f"{FIRST}\n2\n{times}\neight\n"))


def test_webvtt_has_voices_markup_and_blocks_that_are_no_cues(saved):
    text = (
        "WEBVTT - a talk\nKind: captions\n\nSTYLE\n::cue { color: red }\n\nopening\n"
        "00:00.000 --> 00:02.000 align:start\n<v.loud Ana>&gt;&gt; enter&nbsp;<b>nine</b></v>\n"
        "<v Rui>- R&amp;D <laughs> it&#39;s\n\nNOTE check\nthis\n\n00:02.000 --> 00:03.000\n42\n"
    )
    assert read_turns(saved(text)) == [
        ("enter nine", "Ana", 0, 2),
        ("R&D <laughs> it's", "Rui", 0, 2),
        ("42", "", 2, 3),
    ]


def test_rolling_captions_give_each_word_once(saved):
    text = (
        "WEBVTT\n\n00:00.000 --> 00:00.990\n \nenter<00:00:00.600><c> nine</c>\n\n"
        "00:00.990 --> 00:01.000\nenter nine\n \n\n00:01.000 --> 00:01.990\nenter nine\ngo\n\n"
        "00:01.990 --> 00:02.000\ngo\n \n\n00:02.000 --> 00:03.000\ngo\ngo\n"
    )
    assert read_turns(saved(text)) == [
        ("enter nine", "", 0, 0.99),
        ("go", "", 1, 1.99),
        ("go", "", 2, 3),
    ]


def test_a_line_that_was_said_twice_stays(saved):
    path = saved(f"{FIRST}\n2\n00:00:01,000 --> 00:00:02,000\nenter nine\n")
    assert read_transcript(path) == "enter nine enter nine"


@pytest.mark.parametrize("write", [as_srt, as_vtt])
def test_what_is_written_reads_back(write, saved):
    text = "<i>não</i> &lt; & -5"
    assert read_turns(saved(write([Word(text, 1, 2.5, 1)]))) == [(text, "", 1, 2.5)]
