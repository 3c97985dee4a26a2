import numpy as np
import pytest

from asr.data.corpora.grid import grid
from asr.data.readers.word_labels import LabelFolder, read_word_labels
from asr.errors import AsrError


def labels(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8")
    return read_word_labels(tmp_path / name)


def test_both_forms_of_word_times(tmp_path):
    expected = [("nove", 1.05, 1.47), ("três", 1.4, 2.0)]
    align = "0 26250 sil\r\n26250 36750 nove\n35000 50000 três\n50000 50500 sp\n"
    thesis = "-Base de Dados-\nFrase:\nnove três\n%\n\nnove [01:05,01:47]\n três[ 01:40 , 2:00 ] \n"
    assert labels(tmp_path, "a.align", align) == labels(tmp_path, "a.txt", thesis) == expected
    assert labels(tmp_path, "b.txt", "-Base de Dados-\nFrase:\nnove três\n") == []


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.align", "0 5 sil\n5 um", "line 2: '5 um' is not like"),
        ("a.txt", "%\num [02:00,01:00]", "line 2: 'um' ends before"),
    ],
)
def test_errors_name_the_line(tmp_path, name, text, message):
    with pytest.raises(AsrError, match=message):
        labels(tmp_path, name, text)


@pytest.mark.parametrize("seed", range(5))
def test_random_times_are_read_back(tmp_path, seed):
    hundredths = np.sort(np.random.default_rng(seed).integers(20_000, size=12)).reshape(6, 2)
    lines = [f"um [{a // 100:02}:{a % 100:02},{b // 100:02}:{b % 100:02}]" for a, b in hundredths]
    found = labels(tmp_path, "a.txt", "\n".join(["%", *lines]))
    assert np.array([label[1:] for label in found]) == pytest.approx(hundredths / 100)


def test_grids_own_folders(tmp_path):
    names = ["s1/bbaf2n.mpg", "s12/video/mpg_6000/bbaf2n.mpg", "s1/swwzzs.mpg", "s1/Thumbs.db"]
    names += ["s1/._bbaf2n.mpg", "alignments/s1/bbaf2n.align", "alignments/s12/bbaf2n.align"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    corpus = grid(tmp_path)
    assert sorted((u.speaker, u.text) for u in corpus.train + corpus.dev + corpus.test) == [
        ("s1", "bin blue at f two now"),
        ("s1", "set white with z zero soon"),
        ("s12", "bin blue at f two now"),
    ]
    assert LabelFolder(tmp_path).file_of(tmp_path / names[1]) == tmp_path / names[-1]
    with pytest.raises(AsrError, match=r"no train\.csv and no videos"):
        grid(tmp_path / "alignments")
