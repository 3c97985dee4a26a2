"""Clients that send nonsense, or too much."""

import socket

import numpy as np
import pytest

from asr.serving import Service

from .protocols import FORM, MIB, Upload, Wyoming, event, post, recording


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


@pytest.mark.parametrize(
    ("rate", "channels", "seconds", "answer"),
    [(192_000, 8, 10, "limit for its size, in 8 channel(s)"), (192_000, 8, 1, "text: ")],
)
def test_a_few_bytes_cannot_stand_for_many_channels(rate, channels, seconds, answer, start):
    silence = np.zeros((rate * seconds, channels), np.int16)
    (client := start().client(Upload)).send(post(recording(silence, rate, "FLAC")))
    assert answer in client.answer()


def test_ordinary_recordings_are_not_too_small(model):
    service = Service(model, "model", None, 25 * MIB, 3600)
    service.check_length("An hour of silence", 3600 * 48_000, 48_000, 2, size=1000)
    service.check_length("A film at 64 kbit/s", 1200 * 48_000, 48_000, 6, size=1200 * 8000)
