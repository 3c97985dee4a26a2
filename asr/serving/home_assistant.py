"""The Wyoming protocol, through which Home Assistant takes a recogniser."""

import asyncio
import contextlib
import io
import wave
from pathlib import Path
from typing import Any, cast

from wyoming import info
from wyoming.asr import Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_read_event, async_write_event

import asr
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.serving.service import Service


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
    samples, form = bytearray(), (16_000, 2, 1)
    try:
        while event := await async_read_event(bounded):
            if info.Describe.is_type(event.type):
                await async_write_event(_description(service), writer)
            elif AudioStart.is_type(event.type):
                samples.clear()
            elif AudioChunk.is_type(event.type):
                chunk = AudioChunk.from_event(event)
                samples += chunk.audio
                form = chunk.rate, chunk.width, chunk.channels
                _check(len(samples), service.most_bytes)
            elif AudioStop.is_type(event.type):
                text = await _text(service, bytes(samples), *form)
                samples.clear()
                await async_write_event(Transcript(text).event(), writer)
    except (_TooLarge, wave.Error, LookupError, TypeError, AssertionError) as error:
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


async def _text(service: Service, samples: bytes, rate: int, width: int, channels: int) -> str:
    """Nothing, if it was rejected or cannot be used."""
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((channels, width, rate, 0, "NONE", ""))
        sound.writeframes(samples)
    try:
        found, _ = await service.transcribe(Utterance(Path("The stream"), content=file.getvalue()))
    except AsrError as error:
        complain(error)
        return ""
    return found.text


def _description(service: Service) -> Event:
    credit, version = info.Attribution("asr", ""), asr.__version__
    languages = [*dict.fromkeys([service.language, service.language.split("-")[0]])]
    shared: dict[str, Any] = {"attribution": credit, "installed": True, "version": version}
    model = info.AsrModel(
        name=service.name, description=service.name, languages=languages, **shared
    )
    program = info.AsrProgram(name="asr", description=asr.__doc__, models=[model], **shared)
    return info.Info(asr=[program]).event()
