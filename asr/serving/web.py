"""OpenAI's transcription route, a WebSocket for live sound, and a page to speak to."""

import asyncio
import contextlib
import hmac
import math
from collections.abc import AsyncIterator, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from python_multipart.exceptions import FormParserError
from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.formats.timings import as_record, as_srt, as_vtt
from asr.recognition.transcript import Transcript
from asr.serving.connections import connection_of
from asr.serving.limits import check_size
from asr.serving.live import converse
from asr.serving.service import Service
from asr.text.grammar.documents import parse_document
from asr.text.grammar.lists import lists_in

_FORMATS = ("json", "verbose_json", "text", "srt", "vtt")
_FORM_BYTES = 1 << 16  # beside the recording, so that one of just the limit is taken


def application(service: Service, token: str | None) -> Starlette:
    page = Path(__file__).with_name("page.html").read_text("utf-8")

    def admits(header: str) -> bool:
        forms = header.encode("latin-1", "replace"), header.encode(errors="replace")  # or from JSON
        return not token or any(hmac.compare_digest(f, f"Bearer {token}".encode()) for f in forms)

    def admit(request: Request) -> None:
        if not admits(request.headers.get("authorization", "")):
            raise HTTPException(401, "This server needs its token as the API key.")

    model = {"id": service.name, "object": "model", "created": 0, "owned_by": "asr"}

    async def home(_: Request) -> Response:
        return HTMLResponse(page)

    async def health(_: Request) -> Response:
        return JSONResponse({"status": "ok"})

    async def models(request: Request) -> Response:
        admit(request)
        return JSONResponse({"object": "list", "data": [model]})

    async def one_model(request: Request) -> Response:
        admit(request)
        if (name := request.path_params["name"]) != service.name:
            raise HTTPException(404, f"This server's model is {service.name!r}, not {name!r:.80}.")
        return JSONResponse(model)

    async def transcriptions(request: Request) -> Response:
        admit(request)
        async with _under_way(request):
            upload = await _upload(request, service.most_bytes)
            with _working(request):
                found = await service.transcribe(upload.utterance, upload.words, upload.prompt)
                return await service.run(_response, *found, upload.form, service.language)

    async def lists(request: Request) -> Response:
        admit(request)
        async with _under_way(request):
            body = await _limited(request, service.most_bytes).body()
            with _working(request):
                await service.replace_lists(given := await service.run(_lists_from, body))
        return JSONResponse({"replaced": sorted(given)})

    routes = [
        Route("/", home),
        Route("/health", health),
        Route("/v1/models", models),
        Route("/v1/models/{name}", one_model),
        Route("/v1/audio/transcriptions", transcriptions, methods=["POST"]),
        Route("/v1/lists", lists, methods=["PUT"]),
        WebSocketRoute("/v1/audio/stream", partial(converse, service, admits)),
    ]
    handlers = dict.fromkeys((AsrError, HTTPException, ClientDisconnect), _refusal)
    return Starlette(routes=routes, middleware=[Middleware(_noting)], exception_handlers=handlers)


def _noting(app: ASGIApp) -> ASGIApp:
    """Any request shows that its connection is in use."""

    async def noted(scope: Scope, receive: Receive, send: Send) -> None:
        connection_of(scope).note_progress()
        await app(scope, receive, send)

    return noted


@contextlib.asynccontextmanager
async def _under_way(request: Request) -> AsyncIterator[None]:
    async with (connection := connection_of(request.scope)).serving():
        connection.begin_request()
        yield


@contextlib.contextmanager
def _working(request: Request) -> Iterator[None]:
    """Once its body has come. Uvicorn sees that a client has left only while it is receiving."""
    receiving = asyncio.ensure_future(request.receive())
    try:
        with connection_of(request.scope).working():
            yield
    finally:
        receiving.cancel()


class _Upload(NamedTuple):
    utterance: Utterance
    words: list[str]
    prompt: str
    form: str  # of the response


async def _upload(request: Request, most: int) -> _Upload:
    try:
        async with _limited(request, most, _FORM_BYTES).form(max_files=2, max_fields=50) as form:
            file, form_name = form.get("file"), form.get("response_format") or "json"
            if not isinstance(file, UploadFile):
                raise AsrError("The request has no file. Send the recording as the field 'file'.")
            check_size("The upload", file.size or 0, most)
            if form_name not in _FORMATS:
                raise AsrError(f"The response_format must be one of {', '.join(_FORMATS)}.")
            if str(form.get("stream")).lower() == "true":
                raise AsrError(
                    "Leave out stream=true. Live sound goes to the WebSocket /v1/audio/stream."
                )
            name = Path(Path(file.filename or "").name or "The upload")
            utterance = Utterance(name, content=await file.read())
            fields = (own for key in ("words", "words[]") for own in form.getlist(key))
            words = [line for own in fields for line in (await _text_of(own)).splitlines()]
            prompt = await _text_of(form.get("prompt") or "")
            return _Upload(utterance, words, prompt, str(form_name))
    except FormParserError as error:
        raise AsrError(f"The request is no valid multipart form: {error}") from error


async def _text_of(field: UploadFile | str) -> str:
    return field if isinstance(field, str) else (await field.read()).decode("utf-8-sig", "replace")


def _lists_from(body: bytes) -> dict[str, Any]:
    try:
        text = body.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise AsrError("The lists must be JSON or YAML, in UTF-8.") from None
    if not (lists := lists_in(parse_document(text, "The request"), "The request")):
        raise AsrError('The request has no lists. Send some, as in {"area": ["kitchen"]}.')
    for name, values in lists.items():
        if not isinstance(values, list | dict):  # a string would name a file on this machine
            raise AsrError(f"The list {name} must be its values, not {values!r:.60}.")
    return lists


def _limited(request: Request, most: int, spare: int = 0) -> Request:
    """Refused by its header before it is read, or else as soon as too much has come."""
    check_size("The upload", int(request.headers.get("content-length", 0)) - spare, most)
    count = 0

    async def receive() -> Message:
        nonlocal count
        message = await request.receive()
        count += len(message.get("body", b""))
        check_size("The upload", count - spare, most)
        return message

    return Request(request.scope, receive)


async def _refusal(_: Request, error: Exception) -> Response:
    """A coroutine, so that it is sent before a stopping server closes the connection."""
    status, message = getattr(error, "status_code", 400), getattr(error, "detail", str(error))
    kind = "server_error" if status >= 500 else "invalid_request_error"
    body = {"message": message, "type": kind, "param": None, "code": None}
    return JSONResponse({"error": body}, status, {"Connection": "close"} if status == 408 else None)


def _response(found: Transcript, seconds: float, form: str, language: str) -> Response:
    if form == "text":
        return PlainTextResponse(found.text + "\n")
    if form == "srt":
        return PlainTextResponse(as_srt(found.words))
    if form == "vtt":
        return Response(as_vtt(found.words), media_type="text/vtt")
    body = as_record(found)
    if form == "verbose_json":
        spoken = [own for own in found.sentences or [found] if own.words]
        segments = [_segment(*each) for each in enumerate(spoken)]
        body |= {
            "task": "transcribe",
            "language": language,
            "duration": seconds,
            "segments": segments,
        }
    return JSONResponse(body)


def _segment(number: int, own: Transcript) -> dict[str, Any]:
    """Clients expect Whisper's fields, also those that mean nothing here."""
    times = {
        "id": number,
        "start": own.words[0].start,
        "end": own.words[-1].end,
        "text": own.text,
    }
    unused = {"seek": 0, "tokens": [], "temperature": 0.0, "compression_ratio": 1.0}
    belief = {"avg_logprob": math.log(max(own.confidence, 1e-9)), "no_speech_prob": 0.0}
    return times | unused | belief
