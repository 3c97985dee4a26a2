import numpy as np
import pytest
import soundfile

from asr.data.readers.layouts import from_manifests, read_utterances
from asr.errors import AsrError

AUDIO = {"wav/ana/a.wav": "", "wav/rui/b.flac": ""}
MLF = '#!MLF!#\n"*/a.lab"\nsil\np\\303\\251\n.\n"/moved/b.lab"\n0 5 mão\n.\n'
LAYOUTS = {
    "manifest": {"list.csv": "path,text\nwav/ana/a.wav,pé\nwav/rui/b.flac,mão", "x.csv": "age"},
    "kaldi": {
        "wav.scp": "1 wav/ana/a.wav\n2 flac -c -d -s wav/rui/b.flac |",
        "text": "2 mão\n1 pé",
        "feats.scp": "1 raw.ark:9",
    },
    "sphinx": {
        "etc/db.fileids": "ana/a\nrui\\b",
        "etc/db.transcription": "<s> mão(2) ++UM++ </s> (b)\npé <sil> (a)",
    },
    "mlf": {
        "all.scp": "wav/ana/a.wav a.mfc\nmfc/b.mfc",
        "words.mlf": MLF,
        "phones0.mlf": MLF.replace("mão", "m"),
    },
    "prompts": {"all.scp": "wav/ana/a.wav\nwav/rui/b.flac", "prompts.txt": "*/a pé\nb mão"},
    "common voice": {
        "validated.tsv": "client_id\tpath\tsentence\n1\twav/ana/a.wav\tpé\n2\twav/rui/b.flac\tmão",
        "other.tsv": "client_id\tpath\tsentence\n",
    },
    "beside": {"wav/ana/a.txt": "pé\n", "wav/rui/b.lab": "0 9 sil\n9 99 mão", "wav/._a.wav": ""},
}


def make(folder, files, encoding="utf-8"):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding, newline="\r\n")
    return folder


def listed(utterances, folder):
    return [(u.path.relative_to(folder).as_posix(), u.text) for u in utterances]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_as_the_root_and_as_splits(tmp_path, layout, encoding):
    for name in ("Train", "valid", "test_clean"):
        make(tmp_path / name, AUDIO | LAYOUTS[layout], encoding)
    expected = list(zip(AUDIO, ["pé", "mão"], strict=True))
    corpus, alone = from_manifests(tmp_path), from_manifests(tmp_path / "test_clean")
    assert listed(corpus.train, tmp_path / "Train") == expected
    assert listed(corpus.dev, tmp_path / "valid") == expected
    assert listed(corpus.test, tmp_path / "test_clean") == expected
    assert (alone.train, alone.test) == (corpus.test, [])
    assert read_utterances(tmp_path) == corpus.train + corpus.dev + corpus.test


def test_a_folder_for_each_word_even_if_a_word_is_train(tmp_path):
    make(tmp_path, dict.fromkeys(["bus/1.wav", "car/ana/1.WAV", "train/1.wav", "_noise/1.wav"], ""))
    found = [(u.text, u.speaker) for u in from_manifests(tmp_path).train]
    assert found == [("bus", ""), ("car", "ana"), ("train", "")]


def test_folders_of_words_within_splits(tmp_path):
    make(tmp_path, dict.fromkeys(["train/a/1.wav", "train/b/1.wav", "test/a/1.wav"], ""))
    assert [u.text for u in from_manifests(tmp_path).test] == ["a"]


def test_common_voice_keeps_its_quotes(tmp_path):
    head = "client_id\tpath\tsentence\tup_votes\tage\n"
    rows = 'x\ta.mp3\t"Sim, disse\t2\t\ny\tb.mp3\t"o ""b"""\t2\t\n'
    make(tmp_path, {"train.tsv": head + rows, "test.tsv": head, "clips/a.mp3": ""})
    first, second = from_manifests(tmp_path).train
    assert (first.path, first.text, first.speaker) == (tmp_path / "clips/a.mp3", '"Sim, disse', "x")
    assert second.text == 'o "b"'


def test_a_kaldi_recipe_with_segments(tmp_path):
    files = {
        "wav.scp": "r wav/r.wav",
        "segments": "u1 r 0.5 1.25\nu2 r 2 -1",
        "text": "u1 um\nu2",
        "utt2spk": "u1 ana\nu2 rui",
    }
    make(make(tmp_path, {"wav/r.wav": ""}) / "data/train_yesno", files)
    found = [(u.path, u.text, u.speaker, u.start, u.end) for u in from_manifests(tmp_path).train]
    path = tmp_path / "wav/r.wav"
    assert found == [(path, "um", "ana", 0.5, 1.25), (path, "", "rui", 2, None)]


@pytest.mark.parametrize(
    ("command", "is_plain"),
    [
        ("/tools/sph2pipe -f wav -p -c 1 mono.wav", True),
        ("sox -t wav 'mono.wav' -r 16k -b 16 -t wav - rate 8000", True),
        ("ffmpeg -v 8 -i mono.wav -ar 16000 -ac 1 -f wav -", True),
        ("sox mono.wav stereo.wav -t wav -", False),
        ("ffmpeg -ss 3 -i mono.wav -f wav -", False),
        ("sox mono.wav -t wav - speed 0.9", False),
        ("cat mono.wav | sox - -t wav - trim 1", False),
        ("touch ran", False),
    ],
)
def test_commands_are_understood_or_refused_but_never_run(tmp_path, monkeypatch, command, is_plain):
    monkeypatch.chdir(make(tmp_path, {"wav.scp": f"a {command} |", "text": "a um"}))
    soundfile.write("mono.wav", np.zeros(8), 8000)
    soundfile.write("stereo.wav", np.zeros((8, 2)), 8000)
    if is_plain:
        assert listed(read_utterances("wav.scp"), tmp_path) == [("mono.wav", "um")]
    else:
        with pytest.raises(AsrError, match=r"wav\.scp, line 1: commands are never run"):
            read_utterances(".")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "files",
    [
        {"a.fileids": "ana/1\nrui/1", "a.transcription": "um (1)\ndois (1)"},
        {"a.scp": "wav/ana/1.wav\nwav/rui/1.wav", "prompts": "*/rui/1 dois\n*/ana/1 um"},
    ],
)
def test_speakers_may_share_file_names(tmp_path, files):
    expected = [("wav/ana/1.wav", "um"), ("wav/rui/1.wav", "dois")]
    assert listed(read_utterances(make(tmp_path, files)), tmp_path) == expected


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"audio/a.wav": ""}, "no corpus in another layout"),
        ({"train/a.wav": "", "test/a.wav": ""}, "no corpus in another layout"),
        (AUDIO | {"b/c.wav": "", "list.csv": "name,said"}, "no 'path' or 'text' column"),
        ({"train_a.scp": "", "train_b.scp": ""}, "train_a.scp, train_b.scp .* the train set"),
        ({"a.scp": "a.wav"}, "has no transcripts"),
        ({"a.scp": "a.mfc", "words.mlf": MLF}, "a.mfc, which is not a recording"),
        ({"x.scp": "a.wav", "words.mlf": MLF, "prompts": "a mão"}, "disagree about a"),
        ({"wav.scp": "a a.wav", "text": "b um"}, "text, line 1: b is not in wav.scp"),
        ({"wav.scp": "a a.wav\na b.wav"}, "line 2: a is listed twice"),
        ({"wav.scp": "a a.ark:17"}, "archives are not read"),
        ({"wav.scp": "a a.wav", "segments": "u a 2 1"}, "is not after the start"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, files, cause):
    with pytest.raises(AsrError, match=cause):
        from_manifests(make(tmp_path, files))


def test_each_recording_is_the_nearest_of_its_name(tmp_path):
    files = {"a.wav": "", "b.wav": "", "x/b.wav": "", "x/wav.scp": "a a.wav\nb b.wav"}
    found = read_utterances(make(tmp_path, files) / "x")
    assert listed(found, tmp_path) == [("a.wav", ""), ("x/b.wav", "")]
