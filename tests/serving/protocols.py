"""A server on this machine's loopback, and a bare client for each of its protocols.

The server's clock moves only when a test moves it, so no outcome depends on the machine's speed.
"""

import asyncio
import contextlib
import http.client
import io
import json
import socket
import threading
import time
from pathlib import Path

import numpy as np
import soundfile
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect
from wyoming.event import read_event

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
