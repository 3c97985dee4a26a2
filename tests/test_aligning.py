"""A phonetician's corpus, aligned by a stored model. The speech is synthetic."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import asr
from asr.cli import main
from asr.data.readers.transcripts import read_turns
from asr.formats.cues import as_typed
from asr.formats.timings import as_srt
from asr.hmm.speller import Speller
from asr.recognition.times import widened
from asr.recognition.transcript import Phone, Word
from asr.text.pronunciation.lexicon import read_lexicon

MODEL = str(Path(__file__).with_name("stored_models") / "format_1/triphones_ngram")


@pytest.fixture
def talk(tiny_corpus, tmp_path):
    """Three turns of two speakers, and their TextGrid."""
    takes = [next(u for u in tiny_corpus.train if u.text == w) for w in ("sim", "quatro", "não")]
    sounds = [soundfile.read(take.path)[0] for take in takes]
    edges = (np.cumsum([0, *map(len, sounds)]) / 8000).tolist()
    turns = [*zip(edges[:-1], edges[1:], ["Sim,", "4!", "não."], strict=True)]
    grid = textgrid.Textgrid(0, edges[-1])
    for name, own in {"ana": turns[::2], 'rui "b"': turns[1:2]}.items():
        grid.addTier(textgrid.IntervalTier(name, own, 0, edges[-1]))
    (folder := tmp_path / "corpus/day1").mkdir(parents=True)
    grid.save(str(folder / "talk.TextGrid"), "long_textgrid", includeBlankSpaces=True)
    soundfile.write(folder / "talk.wav", np.concatenate(sounds), 8000)
    return folder / "talk.wav"


def aligned(source, *options):
    return main(["align", MODEL, str(source), "--strict", *map(str, options)])


def test_a_recording_has_one_textgrid_with_tiers_for_each_speaker(talk, tmp_path):
    assert aligned(tmp_path / "corpus", "--format=textgrid", "--output", tmp_path / "out") == 0
    (path,) = (tmp_path / "out").iterdir()
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
    assert {tier.name: [entry.label for entry in tier.entries] for tier in grid.tiers} == {
        "ana - words": ["Sim", "não"],
        "ana - phones": ["s", "i~", "n", "a~", "w~"],
        'rui "b" - words': ["4"],
        'rui "b" - phones': [*"kwatru"],
    }
    for ours, given in zip(*map(read_turns, [path, talk.with_suffix(".TextGrid")]), strict=True):
        assert given.start <= ours.start < ours.end <= given.end


def test_namesakes_keep_their_folders_and_no_transcript_is_replaced(talk, tmp_path, capsys):
    (other := tmp_path / "corpus/day2").mkdir()
    (other / "talk.wav").write_bytes(talk.read_bytes())
    (other / "talk.txt").write_text("sim quatro não", "utf-8")
    assert aligned(tmp_path / "corpus", "--format=srt", "--output", out := tmp_path / "out") == 0
    assert sorted(out.rglob("*.srt")) == [out / "day1/talk.srt", out / "day2/talk.srt"]
    assert aligned(talk, "--format=textgrid", "--output", talk.parent) == 1
    assert "is the transcript, and would be lost" in capsys.readouterr().err


def test_subtitles_have_the_transcripts_own_spelling_and_voices(talk, tmp_path):
    assert aligned(talk, "--format=vtt", "--output", tmp_path) == 0
    assert [turn[:2] for turn in read_turns(tmp_path / "talk.vtt")] == [
        ("Sim,", "ana"),
        ("4!", 'rui "b"'),
        ("não.", "ana"),
    ]


def test_written_forms_take_the_time_of_their_words():
    words = [Word(w, n, n + 1, 1) for n, w in enumerate(["It", "is", "five", "dollars", "Sir"])]
    found = as_typed(words, "— It is $5, Sir. [laughs]")
    assert [(word.word, word.start, word.end) for word in found] == [
        *(("— It", 0, 1), ("is", 1, 2), ("$5,", 2, 4), ("Sir. [laughs]", 4, 5))
    ]


def test_chinese_gets_its_punctuation_back():
    found = as_typed([Word("你好", 0, 1, 1), Word("再见", 3, 4, 1)], "你好。再见。")
    assert as_srt(found).splitlines()[2::4] == ["你好。", "再见。"]


def test_a_chosen_tier_has_the_stress_of_the_users_dictionary(talk, tmp_path, capsys):
    (lexicon := tmp_path / "own.dict").write_text("sim s ˈi~\nnão ˈ n a~ w~\n", "utf-8")
    assert aligned(talk, "--tier=Ana", "--lexicon", lexicon) == 0
    records = [*map(json.loads, capsys.readouterr().out.splitlines())]
    assert [[p["phone"] for p in record["words"][0]["phones"]] for record in records] == [
        ["s", "ˈi~"],
        ["ˈn", "a~", "w~"],
    ]


def test_stress_is_saved_with_the_model(tiny_corpus, tmp_path):
    asr.load(MODEL).with_lexicon({"sim": "s ˈi~"}).save(tmp_path / "model")
    take = next(utterance for utterance in tiny_corpus.train if utterance.text == "sim")
    (word,) = asr.load(tmp_path / "model").align(take.path, "SIM", strict=True).words
    assert [phone.phone for phone in word.phones] == ["s", "ˈi~"]


def test_stressed_vowels_share_an_hmm_unless_they_have_their_own():
    listed = {"the": [["DH", "AH0"], ["DH", "AH1"], ["DH", "IY0"]]}
    speller = Speller({}, None).with_entries(listed)
    assert speller(["The"]) == {"The": [["DH", "AH"], ["DH", "IY"]]}
    assert speller.with_stress("The", ["DH", "IY"]) == ["DH", "IY0"]
    assert speller.replace(syllables=["DH·AH"]).with_stress("the", ["DH·AH"]) == ["DH·AH0"]
    assert speller.with_entries({"THE": [["DH", "AH"]]}).with_stress("the", ["DH", "AH"])[1] == "AH"
    assert speller.with_entries(listed, {"AH0", "AH1", "IY0"})(["the"]) == listed
    tones = {"ma": [["m", "a1"], ["m", "a2"]]}
    assert speller.with_entries(tones)(["ma"]) == tones


def test_a_lexicon_loses_its_terminal_codes(tmp_path):
    text = "\x1b[1;31mgo\x1b[0m G \x1b[2JOW\nk\\033[0ma kʼ\x9b a\n"
    (tmp_path / "a.dict").write_text(text, "utf-8")
    assert read_lexicon(tmp_path / "a.dict") == {"go": [["G", "OW"]], "ka": [["kʼ", "a"]]}


def test_a_ctc_models_words_meet_unless_there_is_a_pause():
    samples = np.random.default_rng(0).normal(0, 1e-3, 3 * 8000)
    for start, end in (0.5, 1.3), (2.0, 2.4):
        samples[round(8000 * start) : round(8000 * end)] *= 200
    spikes = (0.55, 0.7), (0.87, 1.1), (2.05, 2.2)
    words = [
        Word("ab", a, b + 0.02, 1, (Phone("a", a, a + 0.02), Phone("b", b, b + 0.02)))
        for a, b in (np.array(spikes) + 10).tolist()
    ]
    found = widened(words, samples, 8000, 10)
    edges = [time - 10 for word in found for time in (word.start, word.phones[0].end, word.end)]
    assert edges == pytest.approx([0.5, 0.7, 0.77, 0.77, 1.1, 1.3, 2.0, 2.2, 2.4])
