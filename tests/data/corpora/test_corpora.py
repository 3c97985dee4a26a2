import shutil
from dataclasses import replace
from importlib import import_module

import pytest
import soundfile

from asr.data import corpora
from asr.data.corpora.download import fingerprint
from asr.data.utterance import Corpus, Utterance
from asr.errors import AsrError
from asr.support.files import corpora_dir

module = import_module("asr.data.corpora.fsdd")  # the function of this name hides it


@pytest.fixture(autouse=True)
def local_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "FSDD", replace(module.FSDD, url=(tmp_path / "a.zip").as_uri()))


@pytest.fixture
def upstream(tmp_path):
    folder = tmp_path / "upstream/top"
    (folder / "recordings").mkdir(parents=True)
    for name in ("0_ana_4", "7_rui_5"):
        soundfile.write(folder / f"recordings/{name}.wav", [0.0, 0.5], 8000)
    return folder


def test_a_folder_may_hold_only_a_test_set(tmp_path):
    (tmp_path / "test.csv").write_text("path,text\na.wav,um\n")
    expected = Corpus(tmp_path.name, [], [], [Utterance(tmp_path / "a.wav", "um")])
    assert corpora.from_manifests(str(tmp_path)) == expected


def test_a_folder_without_manifests_is_an_error(tmp_path):
    with pytest.raises(AsrError, match=r"has no train\.csv"):
        corpora.from_manifests(tmp_path)
    with pytest.raises(AsrError, match="absent does not exist"):
        corpora.from_manifests(tmp_path / "absent")


def test_fsdd_is_downloaded_and_listed(tmp_path, upstream, monkeypatch):
    shutil.make_archive(tmp_path / "a", "zip", upstream.parent)
    sha256 = fingerprint(upstream, module.FSDD.checked)
    monkeypatch.setattr(module, "FSDD", replace(module.FSDD, sha256=sha256))
    monkeypatch.setenv("ASR_CORPORA", str(tmp_path))

    corpus = corpora.fsdd()

    assert corpus.train == [Utterance(tmp_path / "fsdd/recordings/7_rui_5.wav", "seven", "rui")]
    assert corpus.train[0].path.is_file()
    manifest = (tmp_path / "fsdd/test.csv").read_text()
    assert manifest == "path,text,speaker\nrecordings/0_ana_4.wav,zero,ana\n"


def test_fsdd_placed_by_hand_needs_no_manifests(upstream):
    assert corpora.fsdd(upstream).test == [
        Utterance(upstream / "recordings/0_ana_4.wav", "zero", "ana")
    ]


def test_fsdd_never_replaces_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(AsrError, match="has other files"):
        corpora.fsdd(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.corpora
def test_real_fsdd_matches_its_checksum_and_its_file_names():
    folder = (corpora_dir() / "fsdd").resolve()
    assert fingerprint(folder, module.FSDD.checked) == module.FSDD.sha256
    corpus = corpora.fsdd()
    assert (len(corpus.train), len(corpus.test)) == (2700, 300)
    assert corpus == module._list_fsdd(folder)
