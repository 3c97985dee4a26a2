"""`asr serve`, through the clients that people use, on this machine's loopback."""

import asyncio
import contextlib
import http.client
import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from socket import create_connection

import numpy as np
import openai
import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.info import Describe, Info
from wyoming.wake import Detect

import asr

GRAMMAR = "public <answer> = (sim | não) {choice} | quatro {number=4} | centro-oeste;"
OPTIONS = "--port 0 --wyoming 0 --max-mb 1 --max-minutes 1 --language pt-br --rejection inf"
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
WATCH_PARTIALS = """() => {
  const shown = document.getElementById("partial");
  window.partials = [];
  new MutationObserver(() => partials.push(shown.textContent)).observe(shown, { childList: true });
}"""


@pytest.fixture(scope="module")
def server(hybrid_run, tmp_path_factory):
    yield from served(hybrid_run, tmp_path_factory)


@pytest.fixture(scope="module")
def waking_server(hybrid_run, tmp_path_factory):
    yield from served(hybrid_run, tmp_path_factory, "--wake", "centro-oeste")


def served(run, tmp_path_factory, *options):
    """The ports of HTTP and Wyoming."""
    (grammar := tmp_path_factory.mktemp("serve") / "a.jsgf").write_text(GRAMMAR, "utf-8")
    command = [Path(sys.executable).with_name("asr"), "serve", run, "--grammar", grammar, *options]
    pipes = {"env": os.environ | {"ASR_TOKEN": "secret"}, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command + OPTIONS.split(), **pipes) as process:
        try:
            said = process.stderr.readline() + process.stderr.readline()
            wyoming, web = map(int, re.findall(r"//127\.0\.0\.1:(\d+)", said))
            yield web, wyoming
        finally:
            process.terminate()
        assert "Traceback" not in process.stderr.read()


@pytest.fixture
def client(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with openai.OpenAI(base_url=f"http://127.0.0.1:{server[0]}/v1", api_key="secret") as opened:
        yield opened


def sent(client, file, form="json"):
    return client.audio.transcriptions.create(model="whisper-1", file=file, response_format=form)


def test_openais_client_gets_every_format(client, tiny_corpus, hybrid_run):
    path = tiny_corpus.train[1].path
    plain, verbose = sent(client, path), sent(client, path, "verbose_json")
    assert (plain.text, plain.slots, plain.intent) == ("não", {"choice": "não"}, "answer")
    (word,) = asr.load(hybrid_run).with_grammar(GRAMMAR).transcribe(path).best_guess.words
    assert [(w.word, w.start, w.end) for w in verbose.words] == [("não", word.start, word.end)]
    assert verbose.duration == pytest.approx(soundfile.info(path).duration)
    assert verbose.segments[0].text == "não"
    assert sent(client, path, "text") == "não\n"
    assert re.match(r"1\n00:00:00,\d+ --> \S+\nnão", sent(client, path, "srt"))
    assert re.match(r"WEBVTT\n\n[\d:.]+ --> [\d:.]+\n", sent(client, path, "vtt"))
    assert [model.id for model in client.models.list()] == [hybrid_run.name]
    assert client.models.retrieve(hybrid_run.name).id == hybrid_run.name
    with pytest.raises(openai.NotFoundError, match=hybrid_run.name):
        client.models.retrieve("whisper-1")


def test_eight_clients_get_the_words_of_one(client, tiny_corpus):
    paths = [utterance.path for utterance in tiny_corpus.test]
    alone = [sent(client, path).words for path in paths]
    with ThreadPoolExecutor(8) as pool:
        assert [*pool.map(lambda path: sent(client, path).words, paths * 3)] == alone * 3


def test_refusals_say_why(client, tiny_corpus, tmp_path):
    with pytest.raises(openai.AuthenticationError):
        sent(client.with_options(api_key="wrong"), tiny_corpus.train[0].path)
    with pytest.raises(openai.BadRequestError, match=r"Cannot read notes\.wav"):
        sent(client, ("notes.wav", b"only text"))
    soundfile.write(tmp_path / "long.flac", np.zeros(8000 * 70), 8000)
    with pytest.raises(openai.BadRequestError, match="over 1 minutes"):
        sent(client, tmp_path / "long.flac")


@pytest.mark.parametrize("header", [("Content-Length", 10**10), ("Transfer-Encoding", "chunked")])
def test_an_oversized_upload_is_refused_before_its_end(header, server):
    connection = http.client.HTTPConnection("127.0.0.1", server[0], timeout=20)
    connection.putrequest("POST", "/v1/audio/transcriptions")
    connection.putheader("Authorization", "Bearer secret")
    connection.putheader("Content-Type", "multipart/form-data; boundary=x")
    connection.putheader(*header)
    part = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    part += bytes(2**20 + 2**16)
    connection.endheaders(b"%x\r\n%s\r\n" % (len(part), part) if "chunked" in header else None)
    assert connection.getresponse().status == 413
    connection.close()


def test_the_size_limit_is_the_recordings_own_in_mib(client):
    with pytest.raises(openai.BadRequestError, match="Cannot read"):
        sent(client, ("full.wav", bytes(2**20)))
    with pytest.raises(openai.APIStatusError, match="over this server's 1,048,576 bytes"):
        sent(client, ("over.wav", bytes(2**20 + 1)))


def test_wyoming(server, tiny_corpus):
    async def asked(events):
        async with AsyncTcpClient("127.0.0.1", server[1]) as client:
            for event in events:
                await client.write_event(event.event())
            return await asyncio.wait_for(client.read_event(), 60)

    def said(path):
        data = soundfile.read(path, dtype="int16")[0].repeat(2).tobytes()
        chunks = (AudioChunk(8000, 2, 2, data[n : n + 1024]) for n in range(0, len(data), 1024))
        return asked([Transcribe(), AudioStart(8000, 2, 2), *chunks, AudioStop()])

    async def together():
        return await asyncio.gather(*(said(utterance.path) for utterance in tiny_corpus.train[:8]))

    texts = [Transcript.from_event(event).text for event in asyncio.run(together())]
    assert texts == ["sim", "não", "4", "centro-oeste"] * 2
    (program,) = Info.from_event(asyncio.run(asked([Describe()]))).asr
    assert program.models[0].languages == ["pt-BR", "pt"]
    assert Transcript.from_event(asyncio.run(asked([AudioStop()]))).text == ""


def test_health_needs_no_token(server):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server[0], timeout=20)) as web:
        web.request("GET", "/health")
        assert json.load(web.getresponse()) == {"status": "ok"}
        web.request("GET", "/v1/models/any")
        assert web.getresponse().status == 401


def pcm(*takes):
    """Each after a second of quiet, and two more seconds at the end."""
    parts = [np.pad(soundfile.read(take.path, dtype="int16")[0], (8000, 0)) for take in takes]
    return np.pad(np.concatenate(parts), (0, 16000))


@contextlib.contextmanager
def opened(port, settings, **options):
    plain = create_connection(("127.0.0.1", port))  # past any proxy
    with connect(f"ws://127.0.0.1:{port}/v1/audio/stream", sock=plain, **options) as socket:
        socket.send(settings if isinstance(settings, str) else json.dumps(settings))
        yield socket


def sentences_until(socket, last):
    found = []
    while not found or found[-1]["text"] != last:
        message = json.loads(socket.recv(30))
        found += [message] if message["type"] == "sentence" else []
    return found


def test_the_websocket_answers_while_sound_goes_on(server, tiny_corpus):
    data = pcm(*tiny_corpus.train[1:4]).tobytes()
    with opened(server[0], {"sample_rate": 8000, "token": "secret"}) as socket:
        for first in range(0, len(data), 1601):
            socket.send(data[first : first + 1601])
        found = sentences_until(socket, "centro-oeste")
        socket.send("finish")
        assert all(json.loads(message)["type"] == "partial" for message in socket)
    assert [own["slots"] for own in found] == [{"choice": "não"}, {"number": 4}, {}]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sample_rate": 8000}, "token"),
        ({"sample_rate": 1, "token": "secret"}, "sample rate"),
        ("[1]", "first message"),
    ],
)
def test_the_websockets_refusals_say_why(settings, cause, server):
    with opened(server[0], settings) as socket:
        assert cause in json.loads(socket.recv(30))["message"]


def test_another_sites_page_cannot_use_the_websocket(server):
    with pytest.raises(InvalidStatus), opened(server[0], "", origin="http://127.0.0.1:1"):
        pass


def test_a_wake_word_on_the_websocket(waking_server, tiny_corpus):
    sim, nao, quatro, wake = tiny_corpus.train[:4]
    with opened(waking_server[0], {"sample_rate": 8000, "token": "secret"}) as socket:
        assert json.loads(socket.recv(30)) == {"type": "ready", "wake": ["centro-oeste"]}
        socket.send(pcm(sim, wake, nao, sim, wake, quatro).tobytes())
        assert [own["text"] for own in sentences_until(socket, "quatro")] == ["não", "quatro"]


def test_wyoming_detects_the_wake_word_while_sound_goes_on(waking_server, tiny_corpus):
    async def conversation():
        async with AsyncTcpClient("127.0.0.1", waking_server[1]) as client:

            async def asked(*events):
                for event in events:
                    await client.write_event(event.event())
                return await asyncio.wait_for(client.read_event(), 60)

            other, wake = (
                AudioChunk(8000, 2, 1, pcm(tiny_corpus.train[n]).tobytes()) for n in (2, 3)
            )
            return [
                await asked(Describe()),
                await asked(Detect(), AudioStart(8000, 2, 1), other, AudioStop()),
                await asked(AudioStart(8000, 2, 1), wake),
                await asked(Transcribe(), AudioStart(8000, 2, 1), other, AudioStop()),
                await asked(Detect(["unknown"])),
            ]

    described, missed, found, said, refused = asyncio.run(conversation())
    assert [own.phrase for own in Info.from_event(described).wake[0].models] == ["centro-oeste"]
    assert (missed.type, found.type, found.data["name"]) == (
        "not-detected",
        "detection",
        "centro-oeste",
    )
    assert 1500 < found.data["timestamp"] < 2500
    assert said.data["text"] == "4"  # the client has heard the wake word already
    assert "centro-oeste" in refused.data["text"]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium or Chrome")
def test_speaking_to_the_page_in_a_browser(server, tiny_corpus, tmp_path):
    samples = pcm(tiny_corpus.train[3], tiny_corpus.train[2])
    soundfile.write(voice := tmp_path / "voice.wav", np.pad(samples, (8000, 60 * 8000)), 8000)
    microphone = "--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"
    with sync_playwright() as driver:
        arguments = [*microphone, f"--use-file-for-fake-audio-capture={voice}"]
        page = driver.chromium.launch(executable_path=BROWSER, args=arguments).new_page()
        page.goto(f"http://127.0.0.1:{server[0]}/")
        page.evaluate(WATCH_PARTIALS)
        page.get_by_label("Token").fill("secret")
        page.get_by_role("button", name="Listen").click()
        expect(page.locator("#words")).to_have_text(re.compile(r"^quatro\d+%$"), timeout=30_000)
        assert page.locator("#slots > *").all_inner_texts() == ["intent", "answer", "number", "4"]
        assert page.locator("#earlier").inner_text() == "centro-oeste"
        assert "centro-oeste" in page.evaluate("partials")
        page.get_by_role("button", name="Stop").click()
        expect(page.get_by_role("status")).to_have_text("Stopped.")
        page.get_by_label("or choose a file").set_input_files(tiny_corpus.train[0].path)
        expect(page.locator("#words")).to_contain_text("sim", timeout=30_000)
