"""The Wyoming protocol, by which Home Assistant takes a recogniser and a wake word."""

import asyncio
import contextlib
from functools import partial
from typing import Any, cast

from wyoming import info
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_write_event
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect, Detection, NotDetected

import asr
from asr.errors import AsrError, complain
from asr.serving.connections import Connection
from asr.serving.events import LONGEST_JSON, read_event, sound_form
from asr.serving.limits import check_size, stopping
from asr.serving.listener import Listener, check_form
from asr.serving.service import Service
from asr.text.tokens import bare_words
from asr.text.unspaced import joined

_OF_A_REQUEST = ("transcribe", "detect", "audio-start", "audio-chunk")


def protocol(service: Service, connection: Connection) -> asyncio.Protocol:
    # It reads up to twice its limit ahead: a whole recording, and so whether the client has left.
    reader = asyncio.StreamReader(max(service.most_bytes // 2, LONGEST_JSON))
    connection.filler = b" "  # which JSON allows before the next line
    return asyncio.StreamReaderProtocol(reader, partial(_converse, service, connection))


async def _converse(
    service: Service,
    connection: Connection,
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    """Answer one client until it leaves, or breaks the protocol."""
    with contextlib.suppress(OSError):
        try:
            async with connection.serving():
                await _answer(service, connection, reader, writer)
        except AsrError as error:
            if not connection.is_lost:
                await async_write_event(Error(str(error)).event(), writer)
        finally:
            connection.hang_up()
        await writer.wait_closed()


async def _answer(
    service: Service,
    connection: Connection,
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    client = _Client(service)
    while True:
        event, size = await read_event(reader, service.most_bytes)
        if event is None:
            return
        if event.type in _OF_A_REQUEST:
            connection.begin_request()
        with connection.working():
            answers = await client.answers(event)
        connection.held -= min(size, connection.held)
        for answer in answers:
            await async_write_event(answer, writer)
        if AudioStop.is_type(event.type):
            connection.has_request = False
        if connection.is_stopping and client.detects:  # which would never end by itself
            raise stopping()
        await asyncio.sleep(0)  # events that have come already must not hold up other clients


class _Client:
    """Sound is recognised as it arrives. After `detect`, it is searched for wake words instead."""

    def __init__(self, service: Service) -> None:
        self._service, self.detects = service, cast(list[str] | None, None)
        self._start()

    def _start(self) -> None:
        self._listener: Listener | None = None
        self._heard, self._bytes = list[asr.Transcript](), 0

    async def answers(self, event: Event) -> list[Event]:
        if info.Describe.is_type(event.type):
            return [_description(self._service)]
        if Ping.is_type(event.type):
            return [Pong(_text_of(event)).event()]
        if Detect.is_type(event.type):
            names, offered = Detect.from_event(event).names, self._service.wake_words
            if not isinstance(names or [], list):
                raise AsrError(f"The names of detect must be a list, not {names!r:.60}.")
            self.detects = [phrase for phrase in offered if not names or phrase in names]
            if not self.detects:
                raise AsrError(f"This server's wake words are {offered}. See --wake.")
            self._start()
        elif Transcribe.is_type(event.type):
            self.detects = None
            self._start()
        elif AudioStart.is_type(event.type):
            if event.data:
                check_form(*sound_form(event))
            self._start()
        elif AudioChunk.is_type(event.type):
            return await self._hear(sound_form(event), event.payload or b"")
        elif AudioStop.is_type(event.type):
            return await self._stop()
        return []

    async def _hear(self, form: tuple[int, int, int], sound: bytes) -> list[Event]:
        (rate, width, channels), service = form, self._service
        # It is given no `wake`: Home Assistant asks for a transcript only once it is woken.
        listener = self._listener = self._listener or Listener(service, form, detects=self.detects)
        if form != listener.form:
            raise AsrError(
                f"The sound's rate, width and channels went from {listener.form} to {form}."
            )
        if not self.detects:  # waiting for a wake word has no end
            self._bytes += len(sound)
            check_size("The sound", self._bytes, service.most_bytes)
            frames = self._bytes // (width * channels)
            service.check_length("The sound", frames, rate, channels, self._bytes)
        return self._noted(await listener.feed(sound))

    async def _stop(self) -> list[Event]:
        answers = []
        try:
            answers = self._noted(await self._listener.finish()) if self._listener else []
        except AsrError as error:  # too short for any word
            complain(error)
        if not self.detects:
            answers.append(_transcript(self._heard, self._service.language))
        elif not self._heard:
            answers.append(NotDetected().event())
        self._start()
        return answers

    def _noted(self, sentences: list[asr.Transcript]) -> list[Event]:
        if not self.detects:
            self._heard += sentences
            return []
        self._heard = sentences or self._heard  # the latest is enough, and it may run for days
        names = {" ".join(bare_words(phrase)): phrase for phrase in self.detects}
        return [
            Detection(names.get(own.text, own.text), round(1000 * own.words[-1].end)).event()
            for own in sentences
        ]


def _text_of(ping: Event) -> str | None:
    """If it is one that can be sent back."""
    text = ping.data.get("text")
    return text.encode(errors="replace").decode() if isinstance(text, str) else None


def _transcript(sentences: list[asr.Transcript], language: str) -> Event:
    """Home Assistant matches the text itself. Other clients find the meaning in the context."""
    meanings = [{"intent": s.intent, "slots": s.slots, "outside": s.outside} for s in sentences]
    text = joined(own.written or own.text for own in sentences)
    return Transcript(text, {"sentences": meanings}, language).event()


def _description(service: Service) -> Event:
    credit, version = info.Attribution("asr", ""), asr.__version__
    languages = [*dict.fromkeys([service.language, service.language.split("-")[0]])]
    shared: dict[str, Any] = {"attribution": credit, "installed": True, "version": version}
    model = info.AsrModel(
        name=service.name, description=service.name, languages=languages, **shared
    )
    program = info.AsrProgram(name="asr", description=asr.__doc__, models=[model], **shared)
    phrases = [
        info.WakeModel(
            name=phrase, description=phrase, phrase=phrase, languages=languages, **shared
        )
        for phrase in service.wake_words
    ]
    wake = info.WakeProgram(name="asr", description=asr.__doc__, models=phrases, **shared)
    return info.Info(asr=[program], wake=[wake] if phrases else []).event()
