import unicodedata

import pytest

from asr.data.readers.manifest import read_manifest, write_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError


def read(folder, content):
    (folder / "m.csv").write_text(content, encoding="utf-8")
    return read_manifest(folder / "m.csv")


@pytest.mark.parametrize(
    "content",
    [
        'path,text,speaker,start,end\nin/a.wav,"Olá, mundo",ana,0.5,1.25',
        "path,text,speaker,start,end\nin/a.wav,Olá, mundo,ana,0.5,1.25\n",
        "path,text,speaker,start,end,,\nin/a.wav,Olá, mundo,ana,0.5,1.25,,\n```\n",
        "Takes, May\n\nPath;TEXT;Speaker;Start;End\n;;;;\nin\\a.wav;Olá,  mundo;ana;0,5;1,25\n",
        "end\tnote\tstart\tspeaker\tpath\ttext\n1.25\tok\t.5\tana\t./in/a.wav\t Olá, mundo \n",
        '"path", "text", "speaker", "start", "end"\nin/a.wav, "Olá,\nmundo", ana, "0,5", 1.25\n',
    ],
)
def test_every_layout_gives_the_same_utterance(tmp_path, content):
    expected = Utterance(tmp_path / "in/a.wav", "Olá, mundo", "ana", 0.5, 1.25)
    assert read(tmp_path, content) == [expected]


def test_unquoted_commas_are_kept_before_an_empty_cell(tmp_path):
    (utterance,) = read(tmp_path, "path,text,speaker\na.wav,um, dois, três,\n")
    assert (utterance.text, utterance.speaker) == ("um, dois, três", "")


def test_rows_without_a_transcript_are_kept(tmp_path):
    assert read(tmp_path, "path,text\na.wav,\nb.wav\n") == [
        Utterance(tmp_path / "a.wav"),
        Utterance(tmp_path / "b.wav"),
    ]


def test_finds_files_named_on_another_system(tmp_path):
    path = tmp_path / unicodedata.normalize("NFD", "gravações/não.WAV")
    path.parent.mkdir()
    path.touch()
    (utterance,) = read(tmp_path, "path,text\ngravações\\não.wav,não\n")
    assert utterance.path.samefile(path)
    assert utterance.listed_as == "gravações\\não.wav"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Title\npath,said\na.wav,um", "line 2: no 'text' column"),
        ("path,text,text\n", "line 1: two columns are named 'text'"),
        ("path,text\n\n,um", "line 3: the path is empty"),
        ("path,text\na.wav,um,ana", "line 2: 3 values"),
        ('path,text\na.wav,"um\nb.wav,dois"\n', "line 2: a quote"),
        ('path,text,speaker\na.wav,"um,ana', "line 2: a quote"),
        ("path,text,start\na.wav,um,nan", "line 2: the start is 'nan'"),
        ("path,text,start\na.wav,um,-1", "line 2: the start is '-1'"),
        ("path,text,start,end\na.wav,um,2,1", r"line 2: the end \(1 s\) is not after"),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(AsrError, match=rf"m\.csv,? {message}"):
        read(tmp_path, content)


def test_what_is_written_is_read_back(tmp_path):
    utterances = [
        Utterance(tmp_path / "a, b.wav", 'disse "não"; saiu', "joão", 1 / 3, 2.0),
        Utterance(tmp_path / "lists/c.wav", "sim"),
    ]
    write_manifest(tmp_path / "lists/m.csv", utterances)
    found = read_manifest(tmp_path / "lists/m.csv")
    assert found == utterances
    assert [utterance.listed_as for utterance in found] == ["../a, b.wav", "c.wav"]


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("1,200.5", "1,201", (1200.5, 1201)),
        ("1.200,5", "1.201", (1200.5, 1201)),
        ("1 200,5", "1201,25", (1200.5, 1201.25)),
        ("0,200", "1,200", (0.2, 1.2)),
        ("1.200", "2.500", (1.2, 2.5)),
        ("1e-1", "3", (0.1, 3)),
    ],
)
def test_times_are_read_with_either_decimal_mark(tmp_path, start, end, expected):
    [found] = read(tmp_path, f"path;text;start;end\na.wav;um;{start};{end}")
    assert (found.start, found.end) == expected


@pytest.mark.parametrize("end", ["1,200", "1,20.5", "1.2.3", "1_000", "1e999"])
def test_a_doubtful_time_is_refused(tmp_path, end):
    with pytest.raises(AsrError, match=f"line 2: the end (is )?'{end}'"):
        read(tmp_path, f"path;text;start;end\na.wav;um;0.5;{end}")


def test_an_open_quote_cannot_swallow_rows_of_videos(tmp_path):
    with pytest.raises(AsrError, match="line 2: a quote"):
        read(tmp_path, 'path,text\na.mp4,"um\nb.mp4,dois"\n')


def test_videos_are_written_and_read_back(tmp_path):
    utterances = [
        Utterance(tmp_path / "a.wav", "um", video=tmp_path / "films/a.mp4"),
        Utterance(tmp_path / "b.mp4", "dois"),
    ]
    write_manifest(tmp_path / "m.csv", utterances)
    assert read_manifest(tmp_path / "m.csv") == utterances


def test_the_text_column_can_be_optional(tmp_path):
    (tmp_path / "m.csv").write_text("path;speaker\na.wav;ana\n")
    (utterance,) = read_manifest(tmp_path / "m.csv", ["path"])
    assert (utterance.path.name, utterance.text, utterance.speaker) == ("a.wav", "", "ana")


def test_a_written_manifest_has_no_live_formula(tmp_path):
    utterances = [
        Utterance(tmp_path / "=a.wav", "- sim;=1+1", "@ana"),
        Utterance(tmp_path / "b", "'="),
    ]
    write_manifest(tmp_path / "m.csv", utterances)
    assert (tmp_path / "m.csv").read_text().splitlines()[1] == "'=a.wav,'- sim;'=1+1,'@ana"
    assert read_manifest(tmp_path / "m.csv") == utterances
