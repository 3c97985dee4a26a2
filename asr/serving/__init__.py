"""One model, loaded once, behind OpenAI's transcription route and the Wyoming protocol."""

import asyncio
import ipaddress
import socket
import sys
from functools import partial

import uvicorn

from asr.errors import AsrError, complain
from asr.serving.discovery import announce
from asr.serving.home_assistant import converse
from asr.serving.service import Service
from asr.serving.web import application

__all__ = ["Service", "serve"]


def serve(
    service: Service,
    host: str,
    port: int,
    wyoming: int | None,
    token: str | None,
    zeroconf: bool = True,
) -> None:
    """Until it is interrupted. Port 0 stands for any that is free."""
    web, home = _bound(host, port), None if wyoming is None else _bound(host, wyoming)
    if not ipaddress.ip_address(web.getsockname()[0]).is_loopback and (home or not token):
        complain(f"Anyone who can reach {host} may use {'Wyoming' if token else 'this server'}.")
    service.warm_up(service.recognizer)
    app, most = application(service, token), service.most_bytes
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws_max_size=most))

    async def run() -> None:
        if home:
            await asyncio.start_server(partial(converse, service), sock=home)
            print(f"Wyoming is at tcp://{_address(home)}", file=sys.stderr)
        _announced = await announce(*home.getsockname()[:2]) if home and zeroconf else None
        print(f"Listening at http://{_address(web)}", file=sys.stderr, flush=True)
        await server.serve([web])

    asyncio.run(run())


def _bound(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise AsrError(f"Cannot listen on {host}, port {port}: {error}.") from error


def _address(bound: socket.socket) -> str:
    host, port, *_ = bound.getsockname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
