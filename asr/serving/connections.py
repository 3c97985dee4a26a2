"""Every client's connection, under one set of limits for HTTP, the WebSocket and Wyoming.

A connection is idle, or has a request under way: an upload, or a stream of sound. Idle ones make
way for newcomers, so that there is always room to answer a health check or to explain a refusal.
"""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from time import monotonic
from typing import Any, cast

from asr.errors import complain
from asr.serving.limits import MIB, Limits, Refusal, stopping

_SPARE = 64  # connections, beside one for each request
_ALLOWANCE = MIB  # that a client may always hold, so that large uploads shut out no microphone
_PROGRESS = 8192  # bytes of an unfinished message, which restart the time-out
_TICK = 0.1  # seconds
_LAST_WORDS = 1.0  # seconds in which to tell clients that their time is up


class Connections:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.open, self.is_stopping = limits, set[Connection](), False

    async def accept(
        self, port: socket.socket, protocol: Callable[["Connection"], asyncio.Protocol]
    ) -> None:
        """Until it is cancelled. Unlike asyncio's servers it takes one at a time, so that a burst
        cannot use up the process's file descriptors."""
        loop, is_failing = asyncio.get_running_loop(), False
        port.setblocking(False)
        port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)  # its clients inherit it
        with port:
            while True:
                try:
                    client, _ = await loop.sock_accept(port)
                    self._make_room(self.limits.clients + _SPARE - 1)
                    await loop.connect_accepted_socket(lambda: Connection(self, protocol), client)
                    is_failing = False
                except OSError as error:  # as when the system allows fewer files than we do
                    if not is_failing:
                        complain(f"Cannot take a connection: {error.strerror}.")
                    is_failing = True
                    self._make_room(len(self.open) // 2)
                    await asyncio.sleep(_TICK)

    def _make_room(self, most: int) -> None:
        idle = sorted((own for own in self.open if not own.has_request), key=lambda own: own.since)
        for connection in idle[: max(0, len(self.open) - most)]:
            connection.abort()

    async def watch(self) -> None:
        """Until it is cancelled."""
        while True:
            await asyncio.sleep(_TICK)
            for connection in [*self.open]:
                connection.check()

    async def close(self, is_urgent: Callable[[], bool]) -> None:
        """Let requests end within the grace, and tell the others why they cannot."""
        self.is_stopping, deadline = True, monotonic() + self.limits.grace
        while self.open and monotonic() < deadline + _LAST_WORDS:
            deadline = min(deadline, monotonic()) if is_urgent() else deadline
            await asyncio.sleep(_TICK)
            for connection in [*self.open]:
                if not connection.has_request or monotonic() >= deadline:
                    connection.end(stopping())
        for connection in [*self.open]:
            connection.abort()


class Connection(asyncio.Protocol):
    """It stands between a socket and the protocol that is spoken on it.

    Attributes:
        since: when the client last got on with a request, or was last answered.
        held: the bytes of its request that are in memory.
        filler: what the protocol lets a server send at any time, and a client ignores.
    """

    def __init__(
        self, others: Connections, protocol: Callable[["Connection"], asyncio.Protocol] | None
    ) -> None:
        self._all = others
        self.since, self.held, self.has_request, self.filler = monotonic(), 0, False, b""
        self._transport: asyncio.Transport
        self._scope: asyncio.Timeout | None = None
        self._reason: Refusal | None = None
        self._unfinished = 0
        self._is_working = self._is_deaf = self._has_sent_all = self.is_lost = False
        self._speaker = protocol(self) if protocol else asyncio.Protocol()

    @property
    def is_stopping(self) -> bool:
        return self._all.is_stopping

    @contextlib.asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        """What is within is cancelled, with a `Refusal`, if the client leaves or meets a limit."""
        if self.is_lost:
            raise _left()
        self._reason = None
        try:
            async with asyncio.timeout(None) as self._scope:
                yield
        except TimeoutError as error:
            raise self._reason or error from None
        finally:
            self._scope, self.held, self.has_request = None, 0, False
            self.note_progress()

    def begin_request(self) -> None:
        if self.has_request:
            return
        if self.is_stopping:
            raise stopping()
        if sum(own.has_request for own in self._all.open) >= (most := self._all.limits.clients):
            raise Refusal(503, f"The server is busy with {most} clients, its limit. Try again.")
        self.has_request = True

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """The client is waiting for the server, so it cannot time out."""
        self._is_working = True
        try:
            yield
        finally:
            self._is_working = False
            self.note_progress()

    def note_progress(self) -> None:
        self.since, self._unfinished = monotonic(), 0

    def check(self) -> None:
        if self._is_working:
            # A client that has sent all may have left, or be waiting. Only writing tells which.
            if self._has_sent_all and not self._transport.is_closing():
                self._transport.write(self.filler)
        elif monotonic() - self.since > (timeout := self._all.limits.timeout):
            reason = Refusal(408, f"Too little came for {timeout:g} s, this server's time-out.")
            if not self._interrupt(reason):
                self.abort()

    def end(self, reason: Refusal) -> None:
        if not self._interrupt(reason):
            self._transport.close()

    def abort(self) -> None:
        self._transport.abort()

    def hang_up(self) -> None:
        """Closing on a client that still sends would reset the socket, and lose our last words."""
        self._is_deaf = True
        if self not in self._all.open or self._transport.is_closing():
            return
        if self._has_sent_all:
            self._transport.close()
        else:
            with contextlib.suppress(OSError):
                self._transport.write_eof()
            self._transport.resume_reading()

    def _interrupt(self, reason: Refusal) -> bool:
        """Whether anything was being served."""
        if self._scope and not self._reason:
            self._reason = reason
            self._scope.reschedule(0)
        return self._scope is not None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._all.open.add(self)
        self._speaker.connection_made(cast(asyncio.Transport, _Behind(self, self._transport)))

    def data_received(self, data: bytes) -> None:
        if self._is_deaf:
            return
        self._unfinished += len(data)
        if self._unfinished >= _PROGRESS:
            self.note_progress()
        self.held += len(data) if self._scope else 0
        most = self._all.limits.total_bytes
        if self.held > _ALLOWANCE and sum(own.held for own in self._all.open) > most:
            message = f"The server holds {most:,} bytes for its clients, its limit. Try again."
            self._interrupt(Refusal(503, message))
        self._speaker.data_received(data)

    def eof_received(self) -> bool:
        self._has_sent_all = True
        return bool(self._speaker.eof_received()) and not self._is_deaf

    def connection_lost(self, error: Exception | None) -> None:
        self.is_lost = True
        self._all.open.discard(self)
        self._interrupt(_left())
        self._speaker.connection_lost(error)

    def pause_writing(self) -> None:
        self._speaker.pause_writing()

    def resume_writing(self) -> None:
        self._speaker.resume_writing()


class _Behind:
    """The transport as its protocol sees it. A WebSocket replaces HTTP, and not the connection."""

    def __init__(self, connection: Connection, transport: asyncio.Transport) -> None:
        self._connection, self._transport = connection, transport

    def set_protocol(self, protocol: asyncio.Protocol) -> None:
        self._connection._speaker = protocol

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


def connection_of(scope: Mapping[str, Any]) -> Connection:
    """Of an ASGI request. Under a server other than ours, it is one that meets no limit."""
    return scope.get("state", {}).get("connection") or Connection(Connections(Limits()), None)


def _left() -> Refusal:
    return Refusal(400, "The client has left.")
