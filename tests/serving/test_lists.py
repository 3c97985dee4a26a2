"""What Home Assistant needs of a server: written text, new lists, and to be found."""

import asyncio

import numpy as np
import pytest
import soundfile
from starlette.testclient import TestClient
from wyoming.asr import Transcript
from wyoming.audio import AudioChunk, AudioStop
from wyoming.info import Describe, Info

import asr
from asr.errors import complaints
from asr.serving import Service, discovery
from asr.serving.home_assistant import _Client
from asr.serving.web import application

TEMPLATES = """
language: pt-BR
intents: {Say: {data: [{sentences: ["{word}", "{4..4:count}"]}]}}
lists: {word: {values: [sim]}}
"""
TOKEN = {"Authorization": "Bearer secret"}


@pytest.fixture
def service(hybrid_run):
    model = asr.load(hybrid_run).with_grammar(TEMPLATES).with_search(threshold=0)
    return Service(model, "model", None, 10**6, 60)


def pcm(take):
    return np.pad(soundfile.read(take.path, dtype="int16")[0], (8000, 16000)).tobytes()


def answer(service, *events):
    async def asked():
        client = _Client(service)
        return [own for event in events for own in await client.answers(event.event())][-1]

    return asyncio.run(asked())


def test_wyoming_sends_digits_in_the_templates_language(service, tiny_corpus):
    found = answer(service, AudioChunk(8000, 2, 1, pcm(tiny_corpus.train[2])), AudioStop())
    found = Transcript.from_event(found)
    assert (found.text, found.context["sentences"][0]["slots"]) == ("4", {"count": 4})
    [program] = Info.from_event(answer(service, Describe())).asr
    assert program.models[0].languages == ["pt-BR", "pt"]


def test_new_lists_reach_every_route_and_an_open_stream(service, tiny_corpus):
    take = tiny_corpus.train[1]
    with (
        TestClient(application(service, "secret"), headers=TOKEN) as client,
        client.websocket_connect("/v1/audio/stream") as socket,
    ):
        socket.send_json({"sample_rate": 8000})
        socket.send_bytes(bytes(32000))
        assert socket.receive_json()["type"] == "ready"
        changed = client.put("/v1/lists", json={"word": [{"in": "Não", "out": False}]})
        assert changed.json() == {"replaced": ["word"]}
        socket.send_bytes(pcm(take))
        socket.send_text("finish")
        while (live := socket.receive_json())["type"] != "sentence":
            pass
        posted = client.post("/v1/audio/transcriptions", files={"file": take.path.read_bytes()})
    assert live["words"][0]["start"] > 2.5
    for found in (live, posted.json()):
        assert (found["text"], found["written"], found["slots"]) == ("não", "Não", {"word": False})
    assert answer(service, AudioChunk(8000, 2, 1, pcm(take)), AudioStop()).data["text"] == "Não"


def test_refused_lists_change_nothing(service, tmp_path):
    (tmp_path / "own.txt").write_text("não")
    before, client = service.recognizer, TestClient(application(service, "secret"))
    assert client.put("/v1/lists", json={"word": ["não"]}).status_code == 401
    for body, cause in [
        ({"word": str(tmp_path / "own.txt")}, "must be its values"),
        ({"other": ["não"]}, "does not use a list 'other'"),
        ({"word": ["talvez"]}, "talvez"),
        ([1], "expected names with values"),
    ]:
        assert cause in client.put("/v1/lists", json=body, headers=TOKEN).json()["error"]["message"]
    assert service.recognizer is before


def test_zeroconf_announces_only_what_other_machines_can_reach(monkeypatch):
    announced = []

    class Zeroconf:
        async def async_register_service(self, info):
            if announced:
                raise OSError("no network")
            announced.append((info.type, info.parsed_addresses(), info.port))

    monkeypatch.setattr("wyoming.zeroconf.AsyncZeroconf", Zeroconf)
    with complaints() as told:
        for host in ("127.0.0.1", "192.0.2.7", "192.0.2.7"):
            asyncio.run(discovery.announce(host, 10300))
    assert announced == [("_wyoming._tcp.local.", ["192.0.2.7"], 10300)]
    assert told == ["Cannot announce Wyoming by zeroconf: no network. Add it by its address."]
