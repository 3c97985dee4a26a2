import functools
import http.server
import shutil
import threading
from dataclasses import replace
from importlib import import_module

import pytest
import soundfile

from asr.data import corpora
from asr.data.corpora.download import fingerprint
from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.support.files import corpora_dir

module = import_module("asr.data.corpora.an4")  # the function of this name hides it

LISTS = {
    "an4.dic": "GO G OW\n",
    "an4.lm": "\\data\\\n",
    "an4_train.fileids": "an4_clstk/ana/a1\n",
    "an4_train.transcription": "<s> GO  GO </s> (a1)\n",
    "an4_test.fileids": "an4test_clstk/rui/b1\r\n\r\n",
    "an4_test.transcription": "GO (b1)\r\n",
}


@pytest.fixture(autouse=True)
def local_server(tmp_path, monkeypatch):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.zip"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(module, "AN4", replace(module.AN4, url=url))
        yield
        server.shutdown()


@pytest.fixture
def upstream(tmp_path):
    folder = tmp_path / "upstream/top"
    (folder / "etc").mkdir(parents=True)
    for name, text in LISTS.items():
        (folder / "etc" / name).write_text(text)
    for name in ("an4_clstk/ana/a1", "an4test_clstk/rui/b1"):
        (folder / "wav" / name).parent.mkdir(parents=True)
        soundfile.write(folder / f"wav/{name}.wav", [0.0, 0.5], 16000)
    return folder


def test_an4_is_downloaded_and_listed(tmp_path, upstream, monkeypatch):
    shutil.make_archive(tmp_path / "a", "zip", upstream.parent)
    sha256 = fingerprint(upstream, module.AN4.checked)
    monkeypatch.setattr(module, "AN4", replace(module.AN4, sha256=sha256))
    folder = tmp_path / "an4"

    corpus = corpora.an4(folder)

    assert corpus.train == [Utterance(folder / "wav/an4_clstk/ana/a1.wav", "GO GO", "ana")]
    assert corpus.train[0].path.is_file()
    manifest = (folder / "test.csv").read_text()
    assert manifest == "path,text,speaker\nwav/an4test_clstk/rui/b1.wav,GO,rui\n"
    assert {path.name for path in (folder / "etc").iterdir()} == LISTS.keys()


@pytest.mark.parametrize(
    ("text", "cause"), [("GO", "transcription, line 1"), ("GO (b2)", "fileids, line 1: b1")]
)
def test_bad_lists_are_named(upstream, text, cause):
    (upstream / "etc/an4_test.transcription").write_text(text)
    with pytest.raises(AsrError, match=cause):
        corpora.an4(upstream)


def test_a_flac_copy_has_the_same_fingerprint(tmp_path):
    for name in ("a.wav", "a.flac"):
        soundfile.write(tmp_path / name, [0.0, 0.5], 16000)
    assert fingerprint(tmp_path, ("*.wav",)) == fingerprint(tmp_path, ("*.flac",))


@pytest.mark.corpora
def test_real_an4_matches_its_checksum_and_its_lists():
    def rows(corpus):
        splits = corpus.train, corpus.test
        return [[(u.path.with_suffix(""), u.text, u.speaker) for u in split] for split in splits]

    folder = (corpora_dir() / "an4").resolve()
    assert fingerprint(folder, (*module.AN4.checked, "wav/*/*/*.flac")) == module.AN4.sha256
    found = rows(corpora.an4())
    assert list(map(len, found)) == [948, 130]
    assert found == rows(module._list_an4(folder))
