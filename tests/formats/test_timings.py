import io
import json
import random
import re

import av
import pytest
from praatio import textgrid

from asr.formats.timings import as_ctm, as_json, as_record, as_srt, as_textgrid, as_vtt
from asr.recognition.transcript import Phone, Transcript, Word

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


def cues(words, form="srt"):
    """The start, end and text of each cue, as FFmpeg reads them. It marks styles with braces."""
    text = {"srt": as_srt, "webvtt": as_vtt}[form](words)
    with av.open(io.BytesIO(text.encode()), format=form) as file:
        return [
            (p.pts / 1000, (p.pts + p.duration) / 1000, cue.ass.decode().split(",", 8)[-1])
            for p in file.demux()
            if p.size
            for cue in p.decode()
        ]


def test_srt_breaks_at_pauses_and_holds_short_cues():
    words = [Word("sim", 0.5, 0.7, 1), Word("ou", 1.4, 1.5, 1), Word("não", 1.5, 1.9, 1)]
    assert as_srt([*words, Word("fim", 3599.9996, 3602, 1)]) == (
        "1\n00:00:00,500 --> 00:00:01,400\nsim\n\n2\n00:00:01,400 --> 00:00:02,400\nou não\n\n"
        "3\n01:00:00,000 --> 01:00:02,000\nfim\n\n"
    )
    assert as_srt([]) == ""


@pytest.mark.parametrize("seed", range(5))
def test_srt_cues_are_readable_and_keep_every_word(seed):
    rng, time, words = random.Random(seed), 0.0, []
    for _ in range(300):
        start = time + rng.choices([0, 0.2, 1], [30, 4, 1])[0]
        time = start + rng.uniform(0.05, 0.9)
        words.append(Word("ç" * rng.randint(1, 14), start, time, 1))
    found = cues(words)
    lines = [text.split("\\N") for _, _, text in found]
    assert " ".join(line for cue in lines for line in cue).split() == [w.word for w in words]
    assert all(len(cue) <= 2 and max(map(len, cue)) <= 42 for cue in lines)
    assert all(0 < end - start < 7.002 for start, end, _ in found)
    times = [time for cue in found for time in cue[:2]]
    assert times == sorted(times)


@pytest.mark.parametrize(
    "text", ["<i>a</i>", "<unk>", "{\\an8}a", "a\\Nb", "&lt;", "00:00:05,000 --> 00:00:06,000"]
)
def test_srt_text_is_never_markup(text):
    [(_, _, shown)] = cues([Word(f"a\n\n\0{text}", 0, 1, 1)])
    assert shown.replace("\u2060", "") == f"a {text}"
    assert not re.search(r"<\w|{\\|\\N|&\w|-->", shown)


def test_control_characters_cannot_break_a_line(tmp_path):
    words = [Word("a\n\0\udce7b", 0, 1, 1)]
    assert as_ctm("a", words) == "a 1 0.000 1.000 a___b 1.000\n"
    assert tiers(tmp_path, words, 1)["words"] == [(0, 1, "a   b")]


@pytest.mark.parametrize("text", ["não", "<i>a</i>", "&lt; & >", "00:05.000 --> 00:06.000"])
def test_vtt_text_stays_text(text):
    assert cues([Word(text, 3600.5, 3602, 1)], "webvtt") == [(3600.5, 3602, text)]


OVERLAPPING = [
    *(Word(word, start, start + 1, 1, channel=1) for start, word in enumerate(["a", "b", "c"])),
    Word("x", 0.5, 1.75, 1, channel=2),
    Word("d", 5, 6, 1, channel=1),
]


@pytest.mark.parametrize("form", ["srt", "webvtt"])
def test_overlapping_channels_have_cues_of_their_own(form):
    assert cues(OVERLAPPING, form) == [(0, 3, "a b c"), (0.5, 1.75, "x"), (5, 6, "d")]


def test_json_has_whole_sentences_and_its_words_in_the_order_of_time():
    for record in json.loads(as_json("a", OVERLAPPING)), as_record(Transcript(OVERLAPPING)):
        assert record["text"] == "a b c x d"
        assert [f"{w['word']}{w['channel']}" for w in record["words"]] == [
            *("a1", "x2", "b1", "c1", "d1")
        ]


def test_a_rejected_result_has_the_confidence_that_fell_short():
    rejected = Transcript([], alternatives=[Transcript([Word("a", 0, 1, 0.25)])])
    for result in rejected, Transcript.joined([Transcript([]), rejected]):
        assert (as_record(result)["rejected"], as_record(result)["confidence"]) == (True, 0.25)
    assert as_record(Transcript([]))["confidence"] == 0
