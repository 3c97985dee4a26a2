"""Opening the ports, and closing them again."""

import asyncio
import ipaddress
import socket
import sys
from functools import partial
from typing import Any

import uvicorn

from asr.errors import AsrError, complain
from asr.serving import home_assistant
from asr.serving.connections import Connection, Connections
from asr.serving.discovery import announce
from asr.serving.limits import Limits
from asr.serving.service import Service
from asr.serving.web import application

_BACKLOG = 2048  # connections that the system keeps until we take them
_PING = 1.0  # seconds


def serve(
    service: Service,
    host: str,
    port: int,
    wyoming: int | None,
    token: str | None,
    zeroconf: bool = True,
    limits: Limits | None = None,
) -> None:
    """Until it is interrupted. Port 0 stands for any that is free."""
    web, home = _bound(host, port), None if wyoming is None else _bound(host, wyoming)
    if not ipaddress.ip_address(web.getsockname()[0]).is_loopback and (home or not token):
        complain(f"Anyone who can reach {host} may use {'Wyoming' if token else 'this server'}.")
    service.warm_up()
    asyncio.run(Server(service, web, home, token, zeroconf, limits or Limits()).serve([]))


class Server(uvicorn.Server):
    """Uvicorn speaks HTTP and takes the signals. The ports and their connections are ours."""

    def __init__(
        self,
        service: Service,
        web: socket.socket,
        home: socket.socket | None,
        token: str | None,
        zeroconf: bool,
        limits: Limits,
    ) -> None:
        config = uvicorn.Config(
            application(service, token),
            log_level="error",  # or each malformed request would write a line
            lifespan="off",
            timeout_graceful_shutdown=1,
            ws_max_size=service.most_bytes,
            ws_max_queue=1,
            ws_per_message_deflate=False,  # a message must take no more memory than it did bytes
            # A ping finds out that a client has left while its sound still waits to be read.
            # Its answer would wait behind that sound, so none is needed.
            ws_ping_interval=_PING,
            ws_ping_timeout=None,
        )
        super().__init__(config)
        self._service, self._web, self._home, self._zeroconf = service, web, home, zeroconf
        self.connections = Connections(limits)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup([])
        self._watching = asyncio.create_task(self.connections.watch())
        self._accepting = [asyncio.create_task(self.connections.accept(self._web, self._http))]
        if home := self._home:
            wyoming = partial(home_assistant.protocol, self._service)
            self._accepting.append(asyncio.create_task(self.connections.accept(home, wyoming)))
            print(f"Wyoming is at tcp://{_address(home)}", file=sys.stderr)
            self._announced = await announce(*home.getsockname()[:2]) if self._zeroconf else None
        print(f"Listening at http://{_address(self._web)}", file=sys.stderr, flush=True)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for task in self._accepting:
            task.cancel()
        await self.connections.close(lambda: self.force_exit)
        self._watching.cancel()
        await asyncio.sleep(0)  # in which uvicorn learns of the last connections' end
        await super().shutdown()

    def _http(self, connection: Connection) -> asyncio.Protocol:
        protocol: Any = self.config.http_protocol_class
        state = {"connection": connection}
        return protocol(config=self.config, server_state=self.server_state, app_state=state)


def _bound(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, OverflowError) as error:
        raise AsrError(f"Cannot listen on {host}, port {port}: {error}.") from error


def _address(bound: socket.socket) -> str:
    host, port, *_ = bound.getsockname()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
