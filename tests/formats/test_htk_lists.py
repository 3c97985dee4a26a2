import random

import pytest

from asr.errors import AsrError
from asr.formats.htk import lists
from asr.formats.htk.labels import Label, as_mlf, read_labels, words_of


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "file").write_text(text, encoding)
        return tmp_path / "file"

    return write


def random_word(rng):
    return "".join(rng.choices("aé'\"\\ .1-/#", k=rng.randint(1, 4)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_every_form_of_label(file, encoding):
    text = r"""#!MLF!#
        "*/a.lab"
        pé
        m\343o
        5
        .
        "C:\data\b.rec"
        0 1000000 sil -80.5 SENT-START
        1000000 2500000 p -70 pé -3.0
        2500000 E
        ///
        other
        ."""
    entries = read_labels(file(text, encoding))
    assert entries == {
        "*/a.lab": [Label("pé"), Label("mão"), Label("5")],
        "C:/data/b.rec": [
            Label("sil", 0, 0.1, -80.5, "SENT-START"),
            Label("p", 0.1, 0.25, -70, "pé"),
            Label("E", 0.25),
        ],
    }
    assert [words_of(labels) for labels in entries.values()] == [["pé", "mão", "5"], ["pé"]]


def test_a_label_file_is_one_entry(file):
    path = file("0 5000000 um\n")
    assert read_labels(path) == {path.as_posix(): [Label("um", 0, 0.5)]}


@pytest.mark.parametrize("seed", range(10))
def test_labels_survive_writing_and_reading(file, seed):
    rng = random.Random(seed)

    def label():
        times = sorted(rng.randrange(10**9) / 1e7 for _ in range(rng.randrange(3)))
        score, word = rng.choice([None, -2.5]), rng.choice([None, random_word(rng)])
        return Label(random_word(rng), *times)._replace(score=score, word=word)

    entries = {f"*/é {n}.lab": [label() for _ in range(rng.randrange(8))] for n in range(5)}
    assert read_labels(file(as_mlf(entries))) == entries


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"*/a.lab"\num\n', "cut short"),
        ('"*/a.lab"\num\n"*/b.lab"\ndois\n.', "line 4: the entry before"),
        ('"*/a.lab"\n9 1 um\n.', "line 3: the times"),
        ('"*" -> "labels"', "point to a folder"),
        ("um\n.", "expected a pattern"),
    ],
)
def test_bad_master_label_files(file, text, cause):
    with pytest.raises(AsrError, match=cause):
        read_labels(file(f"#!MLF!#\n{text}"))


def test_scripts(file):
    text = 'a.wav\nmy data\\b.wav out/b.mfc\n"c d" e\nname.mfc=f.mfc\nspeaker=1/g.wav\n'
    assert lists.read_script(file(text)) == [
        ("a.wav", "a.wav", None),
        ("my data\\b.wav", "my data\\b.wav", "out/b.mfc"),
        ("c d", "c d", "e"),
        ("name.mfc", "f.mfc", None),
        ("speaker=1/g.wav", "speaker=1/g.wav", None),
    ]
    with pytest.raises(AsrError, match="line 1: parts of files"):
        lists.read_script(file("a.mfc=b.mfc[0,99]"))


@pytest.mark.parametrize("seed", range(5))
def test_lists_survive_writing_and_reading(file, seed):
    rng = random.Random(seed)
    models = {random_word(rng): random_word(rng) for _ in range(20)} | {"a": "a"}
    assert lists.read_model_list(file(lists.as_model_list(models))) == models
    prompts = {f"*/s{n}": rng.choices(["pé", "d'água", "5"], k=n) for n in range(5)}
    assert lists.read_prompts(file(lists.as_prompts(prompts))) == prompts
    paths = ["".join(rng.choices("aé '/.", k=6)).strip() + "x.wav" for _ in range(20)]
    script = lists.read_script(file(lists.as_script([path] for path in paths)))
    assert [entry.source for entry in script] == paths
