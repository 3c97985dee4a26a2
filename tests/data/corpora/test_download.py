import hashlib
import http.server
import io
import shutil
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import soundfile

from asr.data.corpora.download import Archive, download, fingerprint
from asr.errors import AsrError

SHA256 = hashlib.sha256(b"a.txt\x002\x00um").hexdigest()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def fetch(port, folder, timeout=5):
    archive = Archive(f"http://127.0.0.1:{port}/a.zip", ("*.txt",), SHA256)
    download(archive, folder, lambda source, target: shutil.copy(source / "a.txt", target), timeout)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.piece:  # a connection that breaks after so many bytes
            first = int(self.headers.get("Range", "bytes=0-")[6:-1])
            self.send_response(503 if self.server.requests == 2 else 206 if first else 200)
            self.send_header("Content-Length", str(len(self.server.body) - first))
            self.end_headers()
            self.wfile.write(self.server.body[first : first + self.server.piece])
            return
        self.send_response(200 if self.server.body else 404)
        self.end_headers()
        self.wfile.write(self.server.body)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("asr.data.corpora.download._WAITS", (0, 0))


@pytest.fixture
def server():
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.requests, server.piece = zipped({"top/a.txt": "um"}), 0, 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_simultaneous_callers_download_once(tmp_path, server):
    with ThreadPoolExecutor() as pool:
        list(pool.map(fetch, [server.server_port] * 3, [tmp_path / "corpus"] * 3))
    assert (tmp_path / "corpus/a.txt").read_text() == "um"
    assert server.requests == 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "Not Found"),
        (zipped({"top/a.txt": "um"})[:-30], "not a complete ZIP"),
        (zipped({"top/a.txt": "dois"}), "SHA-256"),
        (zipped({"top/a.txt": "um", "../../b.txt": ""}), "points outside"),
    ],
    ids=["missing", "cut", "changed", "escaping"],
)
def test_a_failure_leaves_nothing_and_says_what_to_do(tmp_path, server, body, cause):
    server.body = body
    with pytest.raises(AsrError, match=f"{cause}.*by hand.*corpus"):
        fetch(server.server_port, tmp_path / "corpus")
    assert [path for path in tmp_path.iterdir() if path.suffix != ".lock"] == []


def test_a_broken_download_goes_on_where_it_stopped(tmp_path, server):
    server.piece = 20
    fetch(server.server_port, tmp_path / "corpus")
    assert (tmp_path / "corpus/a.txt").read_text() == "um"
    assert server.requests == len(range(0, len(server.body), 20)) + 1


def test_a_silent_server_times_out(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(AsrError, match=r"timed out.*by hand"),
    ):
        fetch(silent.getsockname()[1], tmp_path / "corpus", timeout=0.05)


def test_fingerprint_follows_samples_and_not_headers(tmp_path):
    def of(samples, container):
        soundfile.write(tmp_path / "a.wav", samples, 8000, format=container)
        return fingerprint(tmp_path, ("*.wav",))

    assert of([0.0, 0.5], "WAV") == of([0.0, 0.5], "WAVEX") != of([0.0, 0.25], "WAV")


@pytest.mark.parametrize(
    "name", ["../x.txt", "top/../../x.txt", "..\\x.txt", "C:x.txt", "{}/x.txt"]
)
def test_no_member_is_written_outside(tmp_path, server, name):
    server.body = zipped({"top/a.txt": "um", name.format(tmp_path): "outside"})
    with pytest.raises(AsrError, match="points outside"):
        fetch(server.server_port, tmp_path / "inner/corpus")
    assert list(tmp_path.rglob("*x.txt")) == []


def test_a_link_in_an_archive_leads_nowhere(tmp_path, server):
    (tmp_path / "outside").mkdir()
    link, buffer = zipfile.ZipInfo("top/link"), io.BytesIO()
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(link, str(tmp_path / "outside"))
        archive.writestr("top/link/x.txt", "outside")
    server.body = buffer.getvalue()
    with pytest.raises(AsrError, match="Cannot download"):
        fetch(server.server_port, tmp_path / "corpus")
    assert list((tmp_path / "outside").iterdir()) == []


@pytest.mark.parametrize(("limit", "cause"), [(50, "has over 50"), (5000, "unpacks to over")])
def test_an_archive_has_a_largest_size(tmp_path, server, monkeypatch, limit, cause):
    monkeypatch.setattr("asr.data.corpora.download.MAX_BYTES", limit)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("top/a.txt", "a" * 10_000)
    server.body = buffer.getvalue()
    with pytest.raises(AsrError, match=cause):
        fetch(server.server_port, tmp_path / "corpus")
