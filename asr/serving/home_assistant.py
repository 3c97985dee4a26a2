"""The Wyoming protocol, by which Home Assistant takes a recogniser and a wake word."""

import asyncio
import contextlib
from typing import Any, cast

from wyoming import info
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_read_event, async_write_event
from wyoming.wake import Detect, Detection, NotDetected

import asr
from asr.errors import AsrError, complain
from asr.serving.service import Listener, Service, written
from asr.text.tokens import bare_words
from asr.text.unspaced import joined


class _Bounded:
    """A reader that refuses to hold whatever length a header claims."""

    def __init__(self, reader: asyncio.StreamReader, most: int) -> None:
        self.readline, self._reader, self._most = reader.readline, reader, most

    async def readexactly(self, count: int) -> bytes:
        _check(count, self._most)
        return await self._reader.readexactly(count)


async def converse(
    service: Service, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    """Answer one client until it leaves, or breaks the protocol."""
    bounded = cast(asyncio.StreamReader, _Bounded(reader, service.most_bytes))
    client = _Client(service)
    try:
        while event := await async_read_event(bounded):
            for answer in await client.answers(event):
                await async_write_event(answer, writer)
    except (_TooLarge, AsrError, LookupError, TypeError, AssertionError) as error:
        with contextlib.suppress(ConnectionError):
            await async_write_event(Error(f"Bad request: {error}").event(), writer)
    except (ConnectionError, asyncio.IncompleteReadError):
        pass
    finally:
        writer.close()


class _TooLarge(Exception):
    """No `ValueError`, which Wyoming's reader would take for the end of the stream."""


def _check(size: int, most: int) -> None:
    if size > most:
        raise _TooLarge(f"the sound is over this server's {most:,} bytes.")


class _Client:
    """Sound is recognised as it arrives. After `detect`, it is searched for wake words instead."""

    def __init__(self, service: Service) -> None:
        self._service, self._wanted = service, cast(list[str] | None, None)
        self._start()

    def _start(self) -> None:
        self._listener: Listener | None = None
        self._heard, self._bytes = list[asr.Transcript](), 0

    async def answers(self, event: Event) -> list[Event]:
        if info.Describe.is_type(event.type):
            return [_description(self._service)]
        if Detect.is_type(event.type):
            names, offered = Detect.from_event(event).names, self._service.wake_words
            self._wanted = [phrase for phrase in offered if not names or phrase in names]
            if not self._wanted:
                raise AsrError(f"this server's wake words are {offered}. See --wake.")
            self._start()
        elif Transcribe.is_type(event.type):
            self._wanted = None
            self._start()
        elif AudioStart.is_type(event.type):
            self._start()
        elif AudioChunk.is_type(event.type):
            return await self._hear(AudioChunk.from_event(event))
        elif AudioStop.is_type(event.type):
            return await self._stop()
        return []

    async def _hear(self, chunk: AudioChunk) -> list[Event]:
        form, service = (chunk.rate, chunk.width, chunk.channels), self._service
        if self._listener is None and self._wanted:
            self._listener = await service.sentinel(self._wanted, *form)
        listener = self._listener = self._listener or await service.listener(*form, is_woken=True)
        if form != listener.form:
            raise AsrError(
                f"the sound's rate, width and channels went from {listener.form} to {form}."
            )
        if not self._wanted:  # waiting for a wake word has no end
            self._bytes += len(chunk.audio)
            _check(self._bytes, service.most_bytes)
            service.check_length("the sound", listener.seconds)
        return self._noted(await listener.feed(chunk.audio))

    async def _stop(self) -> list[Event]:
        answers = []
        try:
            answers = self._noted(await self._listener.finish()) if self._listener else []
        except AsrError as error:  # too short for any word
            complain(error)
        if not self._wanted:
            answers.append(_transcript(self._heard, self._service.language))
        elif not self._heard:
            answers.append(NotDetected().event())
        self._start()
        return answers

    def _noted(self, sentences: list[asr.Transcript]) -> list[Event]:
        if not self._wanted:
            self._heard += sentences
            return []
        self._heard, names = (
            sentences or self._heard,
            {" ".join(bare_words(p)): p for p in self._wanted},
        )
        return [
            Detection(names.get(own.text, own.text), round(1000 * own.words[-1].end)).event()
            for own in sentences
        ]


def _transcript(sentences: list[asr.Transcript], language: str) -> Event:
    """Home Assistant matches the text itself. Other clients find the meaning in the context."""
    meanings = [{"intent": s.intent, "slots": s.slots, "outside": s.outside} for s in sentences]
    text = joined(map(written, sentences))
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
