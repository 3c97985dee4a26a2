"""Corpora as they are published, and manifests as people write them."""

import csv
import json
import random

import pytest

from asr.data.readers.layouts import from_manifests, read_utterances
from asr.data.readers.transcripts import read_transcript, read_turns
from asr.data.splits import with_dev
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.formats.timings import as_textgrid
from asr.recognition.transcript import Phone, Word

GRID = as_textgrid([Word("hi", 0.1, 0.4, 1, (Phone("h", 0.1, 0.4),)), Word("you", 0.5, 1, 1)], 2)
SHORT_GRID = """File type = "ooTextFile"\n"TextGrid"\n0 9 <exists> 2
"IntervalTier" "ana" 0 9 2  0 4 "bom dia"  4 9 ""
"IntervalTier" "rui" 0 9 2  0 5 ""  5 9 "olá"
"""
# Files, with "" for a recording; what the layout is called; each recording's text and speaker.
LAYOUTS = [
    (
        {
            "19/198/19-198-0000.flac": "",
            "19/198/19-198.trans.txt": "19-198-0000 HELLO THERE\n",
            "26/495/26-495-0000.flac": "",
            "26/495/26-495.trans.txt": "26-495-0000 GOOD DAY\n",
        },
        "LibriSpeech",
        [("HELLO THERE", "19"), ("GOOD DAY", "26")],
    ),
    (
        {
            **{f"DR1/{s}/SA1.{end}": "" for s in ("FAB0", "MCD0") for end in ("WAV", "WAV.wav")},
            "DR1/FAB0/SA1.TXT": "0 46797 She had 2.\n",
            "DR1/FAB0/SA1.WRD": "3050 5723 she\n",
            "DR1/MCD0/SA1.WRD": "3050 5723 he\n5723 9000 had\n",
        },
        "TIMIT",
        [("She had 2.", "FAB0"), ("he had", "MCD0")],
    ),
    (
        {"wavs/LJ1-1.wav": "", "metadata.csv": 'LJ1-1|"In 1850, a|"In eighteen fifty, a\n'},
        "LJSpeech",
        [('"In eighteen fifty, a', "")],
    ),
    (
        {
            **{f"wav48_silence_trimmed/p225/p225_001_mic{n}.flac": "" for n in (1, 2)},
            "wav48_silence_trimmed/p315/p315_001_mic1.flac": "",
            "txt/p225/p225_001.txt": "Please call.\n",
            "speaker-info.txt": "ID AGE\np225 23\n",
        },
        "VCTK",
        [("Please call.", "p225"), ("", "p315")],
    ),
    (
        {
            **{f"{s}/wav/a01.wav": "" for s in ("ana-20100101-abc", "anonymous-20100102-x")},
            "ana-20100101-abc/etc/PROMPTS": "ana-20100101-abc/mfc/a01 BOM DIA\n",
            "anonymous-20100102-x/etc/PROMPTS": "anonymous-20100102-x/mfc/a01 BOA NOITE\n",
        },
        "VoxForge",
        [("BOM DIA", "ana"), ("BOA NOITE", "anonymous-20100102-x")],
    ),
    (
        {"data/a.wav": "", "metadata.csv": "file_name,transcription\ndata/a.wav,sim\n"},
        "Hugging Face",
        [("sim", "")],
    ),
    (
        {"a.wav": "", "metadata.jsonl": '{"file_name": "a.wav", "text": "sim", "speaker_id": 7}\n'},
        "Hugging Face",
        [("sim", "7")],
    ),
    ({"ana/a.wav": "", "ana/a.TextGrid": GRID}, "TextGrids", [("hi you", "ana")]),
    ({"a.wav": "", "a.TextGrid": SHORT_GRID}, "TextGrids", [("bom dia", "ana"), ("olá", "rui")]),
    (
        {"1/a.wav": "", "2/a.wav": "", "1/a.txt": "10 20 30", "2/b.wav": "", "2/b.txt": "x"},
        "a transcript for each",
        [("10 20 30", "1"), ("", "2"), ("x", "2")],
    ),
    (
        {"go/a_1.wav": "", "no/b_1.wav": "", "testing_list.txt": "go/a_1.wav\n", "README": "go no"},
        "a folder for each word",
        [("go", ""), ("no", "")],
    ),
]


def laid_out(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


@pytest.mark.parametrize(("files", "name", "expected"), LAYOUTS, ids=[row[1] for row in LAYOUTS])
def test_a_layout_is_read_and_named(files, name, expected, tmp_path, capsys):
    found = from_manifests(laid_out(tmp_path, files)).train
    assert [(u.text, u.speaker) for u in found] == expected
    assert all(u.path.exists() for u in found)
    assert name in capsys.readouterr().err


def test_librispeechs_parts_keep_their_splits_inside_its_archive(tmp_path):
    parts = "train-clean-100", "train-other-500", "test-clean"
    files = {f"LibriSpeech/{p}/{name}": text for p in parts for name, text in LAYOUTS[0][0].items()}
    corpus = from_manifests(laid_out(tmp_path, files))
    assert (len(corpus.train), len(corpus.test)) == (4, 2)


def test_nemos_manifests(tmp_path):
    rows = [{"duration": 9.99}, {"offset": 1.5, "duration": 2}]
    lines = (json.dumps({"audio_filepath": "a.wav", "text": "é"} | row) for row in rows)
    laid_out(tmp_path, {"a.wav": "", "train_manifest.json": "\n".join(lines), "info.json": "{}"})
    assert [(u.start, u.end) for u in from_manifests(tmp_path).train] == [(0, None), (1.5, 3.5)]
    laid_out(tmp_path, {"bad.jsonl": '{"audio_filepath": "a.wav", "text": "a"}\n{"a'})
    with pytest.raises(AsrError, match="line 2: this is not JSON"):
        read_utterances(tmp_path / "bad.jsonl")


@pytest.mark.parametrize("name", ["19/u1.eaf", "transcripts.xml", "notes/all.txt"])
def test_speakers_never_become_words_beside_unread_transcripts(name, tmp_path):
    laid_out(tmp_path, {"19/u1.wav": "", "26/u2.wav": "", name: "hello there (u1)"})
    with pytest.raises(AsrError, match=name):
        from_manifests(tmp_path)


@pytest.mark.parametrize(
    ("line", "channel"),
    [
        ("flac -c -d -s a.flac |", None),
        ("/kaldi/sph2pipe -f wav -p -c 2 a.flac |", 2),
        ("sph2pipe -f wav -c 1 a.flac | sox -t wav - -r 16000 -t wav - |", 1),
        ("sox a.flac -t wav -r 16k -b 16 -e signed-integer - remix 2 |", 2),
    ],
)
def test_kaldis_commands_and_noises(line, channel, tmp_path):
    laid_out(tmp_path, {"wav.scp": f"u {line}", "text": "u yes <unk> [noise]", "a.flac": ""})
    (found,) = read_utterances(tmp_path)
    assert found == Utterance(tmp_path / "a.flac", "yes <unk> [noise]", channel=channel)


@pytest.mark.parametrize(
    "text",
    [
        "-Base de Dados-\nFrase:\ndois mais sete\n%\ndois [00:48,01:10]\n mais [ 01:14, 01:62]\n",
        " - base de dados - \r\n\r\nFrase: dois mais\r\nsete\r\n % \r\n",
        "-Base de Dados-\nFrase:\ndois mais sete",
        "Frase:\ndois mais sete\ndois [00:48,01:10]\n",
    ],
)
def test_mouras_header_and_times_are_no_words(text, tmp_path):
    laid_out(tmp_path, {"AVI FILES/f1.avi": "", "TXT FILES/f1.txt": text})
    assert [utterance.text for utterance in read_utterances(tmp_path)] == ["dois mais sete"]


def test_subtitles_and_damaged_textgrids(tmp_path):
    cues = "1\n00:00:01,000 --> 00:01:02,500\n<i>bom</i>\ndia\n\n02:00.000 --> 02:01.000\nolá"
    laid_out(tmp_path, {"a.srt": cues})
    assert read_turns(tmp_path / "a.srt") == [("bom dia", "", 1, 62.5), ("olá", "", 120, 121)]
    for end in range(30, len(GRID) - 20, 17):
        with pytest.raises(AsrError, match="damaged or cut short"):
            read_transcript(laid_out(tmp_path, {"a.TextGrid": GRID[:end]}) / "a.TextGrid")


def rows(tmp_path, text):
    found = read_utterances(laid_out(tmp_path, {"a.csv": text}) / "a.csv")
    return [(u.text, u.speaker, u.start, u.end) for u in found]


def test_usual_names_are_known_and_the_others_are_named(tmp_path, capsys):
    text = "File Name,Transcrição,speaker_id,start_time,End (s),age\na.wav,sim,ana,1,2,30"
    assert rows(tmp_path, text) == [("sim", "ana", 1, 2)]
    assert capsys.readouterr().err.endswith("not used: 'age'.\n")


@pytest.mark.parametrize("text", ["sim, por favor", "custa 2,000", "a, b, c"])
def test_an_unquoted_comma_stays_in_the_text(text, tmp_path, capsys):
    found = rows(tmp_path, f"path,text,speaker\na.wav,{text}\nb.wav,não,rui\nc.wav,sim, rui")
    assert [row[:2] for row in found] == [(text, ""), ("não", "rui"), ("sim", "rui")]
    (message,) = capsys.readouterr().err.splitlines()
    assert "line 2: the comma" in message


@pytest.mark.parametrize("last", ["Total,,,14.75,2", ",TOTAL,,x,", "Média,,,1,2"])
def test_a_row_of_totals_is_no_recording(last, tmp_path):
    assert len(rows(tmp_path, f"path,text,speaker,start,end\ntotal.wav,total,a,1,2\n{last}")) == 1


def test_a_huge_line_is_refused_at_once(tmp_path):
    with (tmp_path / "train.csv").open("wb") as file:
        file.write(b"x," * (2 << 20))
        file.truncate(1 << 30)  # which costs no disk, but would cost memory to read
    with pytest.raises(AsrError, match="has a line of over"):
        from_manifests(tmp_path)


@pytest.mark.parametrize("seed", range(20))
def test_whatever_a_csv_or_json_writer_wrote_is_read_back(seed, tmp_path):
    draw = random.Random(seed)
    pieces = ["sim", "2,000", "a, b", '"x"', ";", "|", "é", "5", "${a}", "\\"]
    table = [
        {
            "file": f"{n}.wav",
            "transcript": " ".join(draw.choices(pieces, k=3)),
            "spk": draw.choice("a7"),
        }
        for n in range(5)
    ]
    with (tmp_path / "a.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, draw.sample([*table[0]], 3), delimiter=draw.choice(",;\t"))
        writer.writeheader()
        writer.writerows(table)
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, table)))
    for name in ("a.csv", "a.jsonl"):
        found = [(u.text, u.speaker) for u in read_utterances(tmp_path / name)]
        assert found == [(row["transcript"], row["spk"]) for row in table]


def test_a_small_corpus_of_sentences_gets_a_dev_set(tmp_path):
    spoken = [Utterance(tmp_path / f"{n}.wav", f"word{n} other{n}") for n in range(30)]
    corpus = with_dev(Corpus("a", spoken, [], []))
    assert (len(corpus.train), len(corpus.dev)) == (27, 3)


def test_a_first_transcript_that_cannot_be_read_spoils_no_other(tmp_path, capsys):
    for name, text in {"a": "\x01\x02", "b": "go"}.items():
        (tmp_path / f"{name}.wav").touch()
        (tmp_path / f"{name}.txt").write_text(text)
    assert [utterance.text for utterance in read_utterances(tmp_path)] == ["", "go"]
    assert "a.txt is not a text file" in capsys.readouterr().err


def test_an_open_quote_swallows_no_row_of_any_format(tmp_path):
    (tmp_path / "list.csv").write_text('path,text\na.sph,"one\nb.sph,two"\n')
    with pytest.raises(AsrError, match="line 2: a quote is opened and not closed"):
        read_utterances(tmp_path / "list.csv")
