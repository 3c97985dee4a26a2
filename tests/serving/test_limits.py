"""Clients that stall, crowd, leave or send nonsense, on this machine's loopback.

The server's clock moves only when a test moves it, so no outcome depends on the machine's speed.
"""

import asyncio
import contextlib
import http.client
import io
import json
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from wyoming.event import read_event

import asr
from asr.recognition.sound import Sound
from asr.serving import Limits, Service, connections
from asr.serving.server import Server

MODEL = Path(__file__).parents[1] / "stored_models/format_2_trained/words_calibrated"
MIB, PATIENCE = 2**20, 60
FORM = {"rate": 8000, "width": 2, "channels": 1}
QUIET = bytes(3200)


def until(is_so):
    deadline = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def event(kind, data=None, payload=b""):
    header = {"type": kind, "data": data, "payload_length": len(payload)}
    return json.dumps(header).encode() + b"\n" + payload


def recording(samples, rate=8000, form="WAV"):
    soundfile.write(file := io.BytesIO(), samples, rate, "PCM_16", format=form)
    return file.getvalue()


def post(content):
    body = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    body += content + b"\r\n--x--\r\n"
    head = b"POST /v1/audio/transcriptions HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n"
    return head % len(body) + b"Content-Type: multipart/form-data; boundary=x\r\n\r\n" + body


class Plain:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.send, self.close = self.socket.sendall, self.socket.close

    def is_closed(self):
        with contextlib.suppress(ConnectionResetError):
            return self.socket.recv(1) == b""
        return True


class Upload(Plain):
    """Like the next two, it can `begin` a request and `finish` it. Its `answer` is an error's
    message, or else "text: " and the words."""

    def __init__(self, server):
        super().__init__(server.web)

    def begin(self, sound=QUIET):
        self.send(post(recording(np.frombuffer(sound, "<i2")))[:-4])

    def finish(self):
        self.send(b"--\r\n")

    def answer(self):
        with http.client.HTTPResponse(self.socket) as response:
            response.begin()
            self.status, found = response.status, json.load(response)
        return found["error"]["message"] if "error" in found else f"text: {found.get('text')}"


class Wyoming(Plain):
    def __init__(self, server):
        super().__init__(server.home)

    def begin(self, sound=QUIET):
        self.send(event("audio-chunk", FORM, sound))

    def finish(self):
        self.send(event("audio-stop"))

    def answer(self):
        with self.socket.makefile("rb", buffering=0) as file:
            found = read_event(file)
        return found.data["text"] if found.type == "error" else f"text: {found.data['text']}"


class Live:
    def __init__(self, server):
        plain = Plain(server.web).socket
        plain.settimeout(None)
        self.socket = connect("ws://127.0.0.1/v1/audio/stream", sock=plain).__enter__()

    def begin(self, sound=QUIET):
        with contextlib.suppress(ConnectionClosed):
            self.socket.send('{"sample_rate": 8000}')
            self.socket.send(sound)

    def finish(self):
        with contextlib.suppress(ConnectionClosed):
            self.socket.send("finish")

    def answer(self):
        self.sentences = []
        with contextlib.suppress(ConnectionClosed):
            while (found := json.loads(self.socket.recv(PATIENCE)))["type"] != "error":
                self.sentences += [found["text"]] if found["type"] == "sentence" else []
            return found["message"]
        return f"text: {' '.join(self.sentences)}"

    def close(self):
        with contextlib.suppress(OSError):
            self.socket.socket.shutdown(socket.SHUT_RDWR)


every_protocol = pytest.mark.parametrize("kind", [Upload, Live, Wyoming])


class Running:
    def __init__(self, service, limits):
        ports = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.web, self.home = (port.getsockname()[1] for port in ports)
        self.service, self.now, self.clients = service, 0.0, []
        self.server = Server(service, *ports, None, False, limits)
        self.thread = threading.Thread(target=lambda: asyncio.run(self.server.serve([])))

    @property
    def open(self):
        return [*self.server.connections.open]

    def client(self, kind):
        self.clients.append(kind(self))
        return self.clients[-1]

    def begun(self, kind, sound=QUIET):
        """A client whose request the server has taken as far as it goes."""
        before = self.open
        (client := self.client(kind)).begin(sound)
        until(lambda: any(own.has_request for own in self.open if own not in before))
        return client

    def asked(self, kind, sound=QUIET):
        (client := self.client(kind)).begin(sound)
        client.finish()
        return client.answer()

    def health(self):
        (client := self.client(Upload)).send(b"GET /health HTTP/1.1\r\nHost: a\r\n\r\n")
        client.answer()
        return client.status

    def stop(self):
        self.server.should_exit = True
        until(lambda: self.server.connections.is_stopping)

    def run_clock_until(self, is_so):
        def tried():
            self.now += 1
            return is_so()

        until(tried)


@pytest.fixture(scope="module")
def model():
    return asr.load(MODEL)


@pytest.fixture(scope="module")
def word(tiny_corpus):
    """The samples of "quatro"."""
    return np.pad(soundfile.read(tiny_corpus.train[2].path, dtype="int16")[0], 800).tobytes()


@pytest.fixture
def start(model, monkeypatch, capfd, caplog):
    monkeypatch.setattr(connections, "_TICK", 0.01)
    with contextlib.ExitStack() as stack:

        def started(wake=None, **limits):
            service = Service(model, "model", None, 4 * MIB, 300, wake=wake)
            server = Running(service, Limits(**limits))
            monkeypatch.setattr(connections, "monotonic", lambda: server.now)
            server.thread.start()
            stack.callback(stopped, server)
            return server

        def stopped(server):
            for client in server.clients:
                client.close()
            server.server.should_exit = True
            server.run_clock_until(lambda: not server.thread.is_alive())

        yield started
    assert "Traceback" not in capfd.readouterr().err
    assert not [record for record in caplog.get_records("call") if record.name == "asyncio"]


LONG = bytes(16000 * 100)


@pytest.fixture
def slow(monkeypatch):
    """Sound after its third second takes as long to hear as it lasts. It lists what was heard."""
    extend, heard = Sound.extend, []

    def slowly(sound, *arguments, **options):
        if sound.end > 3:
            heard.append(sound.end)
            time.sleep(0.1)
        return extend(sound, *arguments, **options)

    monkeypatch.setattr(Sound, "extend", slowly)
    return heard


@every_protocol
def test_a_stalled_request_is_told_of_the_time_out(kind, start):
    client = (server := start()).begun(kind)
    server.run_clock_until(lambda: not any(own.has_request for own in server.open))
    assert "30 s, this server's time-out" in client.answer()
    server.run_clock_until(lambda: not server.open)


@pytest.mark.parametrize("kind", [Upload, Wyoming])
def test_a_silent_or_trickling_connection_is_closed(kind, start):
    server = start()
    server.client(kind)
    trickling = server.client(kind)
    until(lambda: len(server.open) == 2)

    def trickle():
        with contextlib.suppress(OSError):
            trickling.send(b"G")
        return not server.open

    server.run_clock_until(trickle)


@pytest.mark.parametrize("kind", [Live, Wyoming])
def test_a_microphone_outlasts_the_time_out_and_the_limits_of_a_recording(kind, start, word):
    server = start(wake=["quatro"] if kind is Wyoming else None, total_bytes=MIB)
    server.service.most_seconds, client = 1, server.client(kind)
    if kind is Wyoming:
        client.send(event("detect"))
    client.begin()
    until(lambda: any(own.has_request for own in server.open))
    send, (connection,) = client.begin if kind is Wyoming else client.socket.send, server.open
    server.service.most_bytes = len(word) + 16000
    for _ in range(20):
        server.now += 20
        send(QUIET)
        until(lambda: connection.since == server.now)
    send(word + bytes(16000))
    if kind is Wyoming:
        assert b'"detection"' in client.socket.recv(1000)
        until(lambda: connection.held == 0)
    else:
        client.finish()
        assert client.answer() == "text: quatro"


@every_protocol
def test_long_work_has_no_time_out_lets_others_by_and_ends_with_its_client(kind, start, slow, word):
    server = start()
    clients = [server.begun(kind, LONG) for _ in range(3)]
    for client in clients:
        client.finish()
    until(lambda: len(server.service.turns) == 3 and slow)
    server.now += 1000
    assert server.asked(kind, word) == "text: quatro"
    assert len(server.service.turns) == 3
    for client in clients:
        client.close()
    until(lambda: not len(server.service.turns))
    assert max(slow) < 90


def test_wyoming_answers_a_client_that_has_closed_only_its_own_side(start, slow, word):
    client = start().client(Wyoming)
    client.begin(word + bytes(48000))
    client.finish()
    client.socket.shutdown(socket.SHUT_WR)
    assert client.answer() == "text: quatro"
    assert client.is_closed()


def test_silent_connections_make_way(start, word):
    server = start(clients=2)
    speaking = server.begun(Live, word)
    first = server.client(Upload)
    until(lambda: len(server.open) == 2)
    server.now += 1
    for kind in (Upload, Wyoming) * 60:
        server.client(kind)
    assert [server.asked(kind, word) for kind in (Upload, Wyoming)] == ["text: quatro"] * 2
    assert len(server.open) <= 2 + 64 + 1
    assert first.is_closed()
    speaking.finish()
    assert speaking.answer() == "text: quatro"


@every_protocol
def test_a_full_server_says_so_and_is_healthy(kind, start):
    first = (server := start(clients=1)).begun(Wyoming)
    assert "busy with 1 clients" in server.asked(kind)
    assert server.health() == 200
    first.finish()
    assert first.answer() == "text: "
    until(lambda: not any(own.has_request for own in server.open))
    assert server.asked(kind) == "text: "


@every_protocol
def test_total_memory_refuses_large_requests_only(kind, start, word):
    holder = (server := start(total_bytes=4 * MIB)).begun(Upload, bytes(3 * MIB))
    until(lambda: sum(own.held for own in server.open) > 2.5 * MIB)
    assert "holds 4,194,304 bytes" in server.asked(kind, bytes(3 * MIB))
    assert server.asked(kind, word) == "text: quatro"
    holder.close()
    until(lambda: not any(own.held for own in server.open))


def test_stopping_answers_what_it_can_and_tells_the_rest(start, slow, word):
    server = start()
    idle = server.client(Upload)
    prompt = [server.begun(kind, word) for kind in (Upload, Wyoming)]
    microphone = server.begun(Live, word)
    late = [
        server.begun(kind, sound) for kind in (Upload, Live, Wyoming) for sound in (QUIET, LONG)
    ]
    late[1].finish()
    server.stop()
    assert idle.is_closed()
    for client in prompt:
        client.finish()
        assert client.answer() == "text: quatro"
    with contextlib.suppress(ConnectionClosed):
        microphone.socket.send(QUIET)
    assert (microphone.answer(), microphone.sentences) == ("The server is stopping.", ["quatro"])
    server.now += 5
    assert [client.answer() for client in late] == ["The server is stopping."] * 6
    assert late[0].status == 503
    until(lambda: not (server.thread.is_alive() or len(server.service.turns)))


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_signal_ends_the_command_despite_a_stalled_upload():
    command = [Path(sys.executable).with_name("asr"), "serve", MODEL, "--port=0", "--grace=0.1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stderr.readline().rpartition(":")[2])
            client = Upload(SimpleNamespace(web=port))
            client.send(post(b"").replace(b"Host", b"Expect: 100-continue\r\nHost")[:-4])
            assert client.socket.recv(1, socket.MSG_PEEK)  # it has begun
            process.send_signal(signal.SIGTERM)
            assert client.answer() == "The server is stopping."
            client.close()
            assert process.wait(PATIENCE) in (-signal.SIGTERM, 128 + signal.SIGTERM)
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_malformed_wyoming_gets_an_error_event(start):
    server = start()
    for sent, cause in [
        (b"[1]\n", "must be a JSON object, not '[1]'"),
        (b"hello \xff\n", "must be a JSON object"),
        (b"[" * 100_000 + b"\n", "must be a JSON object"),
        (b"x" * 3 * MIB, "A line is over"),
        (b'{"type": ["\\ud800"]}\n', 'needs a "type"'),
        (b'{"type": "describe", "data": [1]}\n', "data must be"),
        (b'{"type": "describe", "data_length": 3}\n[1]', "data must be"),
        (b'{"type": "describe", "data_length": "3"}\n', "count of bytes"),
        (b'{"type": "describe", "payload_length": -1}\n', "count of bytes"),
        (b'{"type": "describe", "payload_length": 9}\nabc', "is 9, but 3 came"),
        (b'{"type": "audio-chunk", "payload_length": 10000000000}\n', "over this server's"),
        (event("detect", {"names": 5}), "must be a list"),
        (event("audio-chunk"), "rate of audio-chunk"),
        (event("audio-start", FORM | {"rate": 0}), "sample rate"),
        (event("audio-chunk", FORM | {"rate": 10**30}), "sample rate"),
        (event("audio-chunk", FORM | {"rate": float("nan")}), "whole number"),
        (event("audio-chunk", FORM | {"channels": True}), "whole number"),
        (event("audio-chunk", FORM | {"channels": 10**9}), "64 channels"),
        (event("audio-chunk", FORM | {"width": 0}), "0 bytes a sample"),
        (event("audio-chunk", FORM | {"width": 1}, bytes(8000 * 301)), "over 5 minutes"),
        (event("audio-chunk", FORM | {"channels": 64}, bytes(3 * MIB)) * 4, "4,194,304 bytes"),
    ]:
        (client := server.client(Wyoming)).send(sent)
        client.socket.shutdown(socket.SHUT_WR)
        assert cause in client.answer()


def test_wyoming_passes_over_what_it_does_not_know_and_answers_a_ping(start):
    (client := start().client(Wyoming)).send(b"\r\n" + event("new") + event("ping", {"text": "é"}))
    assert client.answer() == "text: é"


def test_limits_count_samples(start):
    (server := start()).service.most_seconds = 2
    answers = []
    for rate, channels, seconds in [(48_000, 2, 2), (192_000, 8, 0.2)]:
        samples = np.zeros((round(rate * seconds), channels))
        (client := server.client(Upload)).send(post(recording(samples, rate, "FLAC")))
        answers.append(client.answer())
    assert answers[0] == "text: "
    assert "over 192,000 samples" in answers[1]


def test_a_malformed_form_is_refused(start):
    (client := start().client(Upload)).send(
        post(b"").replace(b"--x\r\nContent-D", b"--y\r\nContent-D")
    )
    client.answer()
    assert client.status == 400
