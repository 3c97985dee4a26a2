"""Tiers are told apart by what they hold."""

import pytest
from praatio import textgrid

from asr.cli import main
from asr.data.readers.layouts import from_manifests, read_utterances
from asr.data.readers.textgrids import TierChoice
from asr.data.readers.transcripts import read_transcript, read_turns
from asr.errors import AsrError


def spread(labels, start, end):
    """Intervals of equal length, one for each label between bars."""
    labels, size = labels.split("|"), (end - start) / (labels.count("|") + 1)
    edges = [round(start + index * size, 4) for index in range(len(labels) + 1)]
    return list(zip(edges, edges[1:], labels, strict=False))


def written(path, tiers, form="long_textgrid"):
    grid = textgrid.Textgrid(0, 20)
    grid.addTier(textgrid.PointTier("accents", [(1.1, "H*")], 0, 20))
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, intervals, 0, 20))
    path.parent.mkdir(exist_ok=True)
    grid.save(str(path), form, includeBlankSpaces=True)
    return path


SENTENCE = [(0.8, 2.5, "The robin sang.")]
WORDS = spread("the|robin|sang", 1, 2.2)
PHONES = spread("D|@", 1, 1.4) + spread("r|Q|b|I|n", 1.4, 1.8) + spread("s|{|N", 1.8, 2.2)
LAYERS = {
    "phones": PHONES,
    "syllables": spread("the", 1, 1.4) + spread("ro|bin", 1.4, 1.8) + spread("sang", 1.8, 2.2),
    "pronunciations": spread("D @|r Q b I n|s { N", 1, 2.2),
    "ipa": spread("ðə|ɹɒbɪn|sæŋ", 1, 2.2),
    "activity": [(0, 1, "silent"), (1, 2.2, "sounding")],
    "speaker's name": [(1, 2.2, "ana")],
    "topic": [(0, 20, "garden birds")],
    "settings": spread("program=an aligner|version=1.8 of December", 1.05, 1.55),
}


@pytest.mark.parametrize("layer", LAYERS)
@pytest.mark.parametrize("first", [True, False])
def test_another_layer_of_the_same_speech_is_not_read(layer, first, tmp_path):
    tiers = [("one", WORDS), ("two", LAYERS[layer])]
    path = written(tmp_path / "a.TextGrid", dict(tiers if first else tiers[::-1]))
    assert read_transcript(path) == "the robin sang"


@pytest.mark.parametrize(
    ("tiers", "expected"),
    [
        ({"a": PHONES, "b": WORDS, "c": SENTENCE}, "The robin sang."),
        ({"a": [(0.8, 2.5, "O pisco cantou.")], "b": SENTENCE, "c": WORDS}, "The robin sang."),
        ({"mots": [(0, 0.9, "go")], "segments": spread("g|ow", 0, 0.9)}, "go"),
        ({"a": spread("g|ow", 0, 0.9), "b": [(0, 0.9, "go")]}, "go"),
        ({"KAN-MAU": LAYERS["pronunciations"], "ORT-MAU": WORDS, "MAU": PHONES}, "the robin sang"),
        ({"vot": [(1.45, 1.7, "burst")], "Word": WORDS}, "the robin sang"),
        ({"notes": [(5, 7, "a door shuts")], "words": [], "x": SENTENCE}, "The robin sang."),
        ({"x": spread("sil|silence|<p:>|pau|#", 0, 2)}, "silence pau"),
        ({"x": spread("你|好|吗", 1, 1.4)}, "你 好 吗"),
        ({"words": []}, ""),
    ],
)
def test_one_speakers_words(tiers, expected, tmp_path):
    assert read_transcript(written(tmp_path / "a.TextGrid", tiers)) == expected


@pytest.mark.parametrize("name", ["Alfonso", "Support", "Sylvia", "Tone", "Phone", "Edward", "Kan"])
def test_no_speaker_vanishes_for_their_name(name, tmp_path):
    tiers = {"Maria": [(0, 1, "enter nine")], name: [(1, 1.9, "two eight")]}
    assert read_turns(written(tmp_path / "a.TextGrid", tiers, "short_textgrid")) == [
        ("enter nine", "Maria", 0, 1),
        ("two eight", name, 1, 1.9),
    ]


def test_a_word_said_during_anothers_turn_is_kept(tmp_path):
    tiers = {"ana": SENTENCE, "ana 2": PHONES, "rui": [(1.4, 1.9, "yeah")]}
    assert [turn[:2] for turn in read_turns(written(tmp_path / "a.TextGrid", tiers))] == [
        ("The robin sang.", "ana"),
        ("yeah", "rui"),
    ]


def test_aligned_speakers_keep_their_turns(tmp_path):
    tiers = {"ana - words": [*WORDS, (4, 4.5, "twice")], "ana - phones": PHONES}
    tiers |= {"rui - words": [(1.4, 1.8, "yes")], "rui - phones": spread("j|E|s", 1.4, 1.8)}
    assert read_turns(written(tmp_path / "a.TextGrid", tiers)) == [
        ("the robin sang", "ana", 1, 2.2),
        ("yes", "rui", 1.4, 1.8),
        ("twice", "ana", 4, 4.5),
    ]


@pytest.mark.parametrize(
    "text",
    [
        '"Praat chronological TextGrid text file"\n0 9 ! Time domain.\n2 ! Number of tiers.\n'
        '"TextTier" "bell" 0 9\n"IntervalTier" "ana" 0 9\n\n! ana:\n2 1 2\n"oh ""no""!"\n1 3 "x"',
        'File type = "ooTextFile"\n"TextGrid" 0 9 <exists> 1 ! of 2\n"IntervalTier" "ana" 0 9\n'
        'size=1 xmin=0 xmax=1,0 ""\n1,0 2e0 "oh\n""no""!"',
    ],
)
def test_other_text_formats(text, tmp_path):
    (tmp_path / "a.TextGrid").write_text(text, "utf-16")
    assert read_turns(tmp_path / "a.TextGrid") == [('oh "no"!', "ana", 1, 2)]


@pytest.fixture
def corpus(tmp_path):
    for name in "ab":
        written(tmp_path / f"train/{name}.TextGrid", {"ana": SENTENCE, "ana's": PHONES})
        (tmp_path / f"train/{name}.wav").touch()
    return tmp_path


def test_the_tiers_are_told_once_and_can_be_chosen(corpus, capsys):
    assert len(read_utterances(corpus)) == 2
    told = "Tiers read as speech: 'ana' (2 times). Not read: \"ana's\" (2 times)."
    assert capsys.readouterr().err.count(told) == 1
    (corpus / "train/a.txt").write_text("other words")
    assert from_manifests(corpus, ["ANA?*"]).train[0].text == "D @ r Q b I n s { N"
    assert main(["inspect", str(corpus), "--tier", "rui"]) == 1
    assert "has no tier named 'rui', only 'ana', \"ana's\"" in capsys.readouterr().err


def test_a_file_of_phones_alone_is_named_and_the_rest_are_read(corpus, capsys):
    path = written(corpus / "train/a.TextGrid", {"x": PHONES})
    assert [utterance.text for utterance in read_utterances(corpus)] == ["", "The robin sang."]
    assert "a.TextGrid has no tier of words, only 'x'" in capsys.readouterr().err
    with pytest.raises(AsrError, match="no tier of words"):
        read_turns(path, TierChoice())


def test_only_the_first_of_many_speakers_are_told(tmp_path, capsys):
    for number in range(15):
        written(tmp_path / f"{number}.TextGrid", {f"speaker{number}": SENTENCE})
        (tmp_path / f"{number}.wav").touch()
    assert len(read_utterances(tmp_path)) == 15
    assert "and 3 more" in capsys.readouterr().err
