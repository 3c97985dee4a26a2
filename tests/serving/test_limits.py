"""Clients that stall, crowd or leave."""

import contextlib
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from websockets.exceptions import ConnectionClosed

from asr.recognition.sound import Sound

from .protocols import MIB, MODEL, PATIENCE, QUIET, Live, Upload, Wyoming, event, post, until

every_protocol = pytest.mark.parametrize("kind", [Upload, Live, Wyoming])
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
