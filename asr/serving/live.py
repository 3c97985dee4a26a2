"""The WebSocket that takes sound as it is recorded, and gives words as they are said."""

import contextlib
import json
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from starlette.websockets import WebSocket, WebSocketDisconnect

from asr.errors import AsrError
from asr.serving.service import Listener, Service, record_of

_POLICY_VIOLATION = 1008


async def converse(service: Service, admits: Callable[[str], bool], socket: WebSocket) -> None:
    """`admits` judges an Authorization header."""
    origin = socket.headers.get("origin")
    # Browsers let any page open a WebSocket to any server, and name the page.
    if origin and urlsplit(origin).netloc != socket.headers.get("host"):
        return await socket.close(_POLICY_VIOLATION)
    await socket.accept()
    with contextlib.suppress(WebSocketDisconnect):
        try:
            settings = _settings(await _received(socket))
            given = socket.headers.get("authorization") or f"Bearer {settings.get('token')}"
            if not admits(given):
                raise AsrError("This server needs its token.")
            await _follow(await service.listener(settings["sample_rate"]), socket, service)
            await socket.close()
        except AsrError as error:
            await socket.send_json({"type": "error", "message": str(error)})
            await socket.close(_POLICY_VIOLATION)


async def _received(socket: WebSocket) -> str | bytes:
    if (message := await socket.receive())["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    return message["text"] if message.get("bytes") is None else message["bytes"]


def _settings(message: str | bytes) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(message), dict) and type(found.get("sample_rate")) is int:
            return found
    raise AsrError('The first message must be text, such as {"sample_rate": 16000}.')


async def _follow(listener: Listener, socket: WebSocket, service: Service) -> None:
    """Until a text message ends the sound."""
    await socket.send_json({"type": "ready", "wake": service.wake})
    shown, is_over = ("", listener.is_awake), False
    while not is_over:
        is_over = isinstance(message := await _received(socket), str)
        heard = listener.feed(message) if isinstance(message, bytes) else listener.finish()
        for sentence in await heard:
            await socket.send_json({"type": "sentence"} | record_of(sentence))
        if not is_over and shown != (shown := (await listener.partial(), listener.is_awake)):
            await socket.send_json({"type": "partial", "text": shown[0], "awake": shown[1]})
