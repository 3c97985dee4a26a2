"""The WebSocket that takes sound as it is recorded, and gives words as they are said."""

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

from starlette.websockets import WebSocket, WebSocketDisconnect

from asr.errors import AsrError
from asr.formats.timings import as_record
from asr.recognition.transcript import Transcript
from asr.serving.connections import Connection, connection_of
from asr.serving.limits import stopping
from asr.serving.listener import Listener
from asr.serving.service import Service

_NORMAL, _POLICY_VIOLATION, _TRY_AGAIN_LATER = 1000, 1008, 1013
_LONGEST_SETTINGS = 1 << 16  # characters
_CLOSING = 0.5  # seconds


async def converse(service: Service, admits: Callable[[str], bool], socket: WebSocket) -> None:
    """`admits` judges an Authorization header."""
    origin = socket.headers.get("origin")
    # Browsers let any page open a WebSocket to any server, and name the page.
    if origin and urlsplit(origin).netloc != socket.headers.get("host"):
        await socket.close(_POLICY_VIOLATION)
        return
    connection, code = connection_of(socket.scope), _NORMAL
    with contextlib.suppress(WebSocketDisconnect, OSError, TimeoutError):
        await socket.accept()
        try:
            async with connection.serving():
                settings = _settings(await _received(socket))
                given = socket.headers.get("authorization") or f"Bearer {settings.get('token')}"
                if not admits(given):
                    raise AsrError("This server needs its token.")
                form = settings["sample_rate"], 2, 1
                listener = Listener(service, form, service.wake, shows_partial=True)
                connection.begin_request()
                connection.note_progress()
                await socket.send_json({"type": "ready", "wake": service.wake})
                await _follow(listener, socket, connection)
        except AsrError as error:
            if connection.is_lost:
                return
            is_ours = getattr(error, "status_code", 400) >= 500
            code = _TRY_AGAIN_LATER if is_ours else _POLICY_VIOLATION
            await socket.send_json({"type": "error", "message": str(error)})
        # Older uvicorns wait for the client's reply, which may lie behind sound that nobody reads.
        async with asyncio.timeout(_CLOSING):
            await socket.close(code)
    connection.hang_up()


async def _received(socket: WebSocket) -> str | bytes:
    if (message := await socket.receive())["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    return message["text"] if message.get("bytes") is None else message["bytes"]


def _settings(message: str | bytes) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        found = json.loads(message) if len(message) <= _LONGEST_SETTINGS else None
        if isinstance(found, dict) and type(found.get("sample_rate")) is int:
            return found
    raise AsrError('The first message must be text, such as {"sample_rate": 16000}.')


async def _follow(listener: Listener, socket: WebSocket, connection: Connection) -> None:
    """Until a text message ends the sound, or the server stops."""

    async def answer(hearing: Awaitable[list[Transcript]]) -> None:
        with connection.working():
            sentences = await hearing
        for sentence in sentences:
            await socket.send_json({"type": "sentence"} | as_record(sentence))

    shown = "", listener.is_awake
    while isinstance(message := await _received(socket), bytes):
        connection.held = len(message)  # the earlier ones are done with
        await answer(listener.feed(message))
        if connection.is_stopping:  # a microphone would never end by itself
            await answer(listener.finish())
            raise stopping()
        if shown != (shown := (listener.partial, listener.is_awake)):
            await socket.send_json({"type": "partial", "text": shown[0], "awake": shown[1]})
    await answer(listener.finish())
