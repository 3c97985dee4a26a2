"""OpenAI's transcription route, a WebSocket for live sound, and a page to speak to."""

import hmac
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import Message

from asr.data.utterance import Utterance
from asr.errors import AsrError
from asr.formats.timings import as_srt
from asr.recognition.transcript import Transcript
from asr.serving.live import converse
from asr.serving.service import Service, record_of, written
from asr.text.grammar.documents import parse_document
from asr.text.grammar.lists import lists_in

_FORMATS = ("json", "verbose_json", "text", "srt", "vtt")


def application(service: Service, token: str | None) -> Starlette:
    page = Path(__file__).with_name("page.html").read_text("utf-8")

    def admits(header: str) -> bool:
        forms = header.encode("latin-1", "replace"), header.encode(errors="replace")  # or from JSON
        return not token or any(hmac.compare_digest(f, f"Bearer {token}".encode()) for f in forms)

    def admit(request: Request) -> None:
        if not admits(request.headers.get("authorization", "")):
            raise HTTPException(401, "This server needs its token as the API key.")

    async def models(request: Request) -> Response:
        admit(request)
        model = {"id": service.name, "object": "model", "created": 0, "owned_by": "asr"}
        return JSONResponse({"object": "list", "data": [model]})

    async def transcriptions(request: Request) -> Response:
        admit(request)
        async with _limited(request, service.most_bytes).form(max_files=2, max_fields=50) as form:
            file, form_name = form.get("file"), form.get("response_format") or "json"
            if not isinstance(file, UploadFile):
                raise AsrError("The request has no file. Send the recording as the field 'file'.")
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
        found = await service.transcribe(utterance, words, prompt)
        return _response(*found, str(form_name), service.language)

    async def lists(request: Request) -> Response:
        admit(request)
        given = _lists_from(await _limited(request, service.most_bytes).body())
        await service.replace_lists(given)
        return JSONResponse({"replaced": sorted(given)})

    routes = [
        Route("/", lambda _: HTMLResponse(page)),
        Route("/v1/models", models),
        Route("/v1/audio/transcriptions", transcriptions, methods=["POST"]),
        Route("/v1/lists", lists, methods=["PUT"]),
        WebSocketRoute("/v1/audio/stream", partial(converse, service, admits)),
    ]
    handlers = dict.fromkeys((AsrError, HTTPException, ClientDisconnect), _refusal)
    return Starlette(routes=routes, exception_handlers=handlers)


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


def _limited(request: Request, most: int) -> Request:
    """Refused by its header before it is read, or else as soon as too much has come."""
    too_large, count = HTTPException(413, f"The upload is over this server's {most:,} bytes."), 0
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large

    async def receive() -> Message:
        nonlocal count
        message = await request.receive()
        if (count := count + len(message.get("body", b""))) > most:
            raise too_large
        return message

    return Request(request.scope, receive)


def _refusal(_: Request, error: Exception) -> Response:
    status, message = getattr(error, "status_code", 400), getattr(error, "detail", str(error))
    body = {"message": message, "type": "invalid_request_error", "param": None, "code": None}
    return JSONResponse({"error": body}, status)


def _response(found: Transcript, seconds: float, form: str, language: str) -> Response:
    if form == "text":
        return PlainTextResponse(written(found) + "\n")
    if form == "srt":
        return PlainTextResponse(as_srt(found.words))
    if form == "vtt":
        cues = re.sub(r"(?m)^(\S+),(\d+ --> \S+),", r"\1.\2.", as_srt(found.words))
        cues = cues.replace("&", "&amp;").replace("<", "&lt;")
        return Response(f"WEBVTT\n\n{cues}", media_type="text/vtt")
    body = record_of(found)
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
        "text": written(own),
    }
    unused = {"seek": 0, "tokens": [], "temperature": 0.0, "compression_ratio": 1.0}
    belief = {"avg_logprob": math.log(max(own.confidence, 1e-9)), "no_speech_prob": 0.0}
    return times | unused | belief
