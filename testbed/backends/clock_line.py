"""The slot clock's calls to a local process, on a socket pair that only the two ends hold.

There are several in each slot, and everybody waits for them. As HTTP requests they took a third of
a small swarm's time.
"""

import asyncio
import logging
import socket
from typing import Any, cast

import msgspec

from subspan.protocol import endpoints
from subspan.protocol.access import ANONYMOUS
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Endpoint, Service
from subspan.protocol.transport import Transport
from testbed.engine import orders

log = logging.getLogger(__name__)

CLOCK_CALLS: tuple[Endpoint[Any, Any], ...] = orders.SEND, orders.SETTLE, endpoints.TICK
_ANSWERED, _REFUSED = 0, 1
_HEAD = 5  # a byte for the message's kind, then the length of its msgpack


class ClockLine(asyncio.Protocol):
    """One end. The two take turns, so there is never more than one message on its way."""

    _socket: asyncio.Transport

    def __init__(self) -> None:
        self._received = bytearray()
        self._waiting: asyncio.Future[None] | None = None

    @classmethod
    async def open(cls, end: socket.socket) -> "ClockLine":
        return (await asyncio.get_running_loop().create_unix_connection(cls, sock=end))[1]

    def ask(self, call: Call) -> None:
        self._write(CLOCK_CALLS.index(call.endpoint), msgspec.msgpack.encode(call.message))

    async def reply(self, call: Call, seconds: float) -> Any:
        """The reply or a Failure, as over HTTP; None if there is none yet after `seconds`."""
        if (message := await self._read(seconds)) is None:
            closed = self._socket.is_closing()
            return Failure("unreachable", "the connection was closed") if closed else None
        kind, body = message
        if kind == _REFUSED:
            return Failure("refused", body.decode())
        return call.endpoint.read_reply(body)

    async def answer(self, service: Service, transport: Transport) -> None:
        """Until the launcher has gone."""
        while (message := await self._read(None)) is not None:
            endpoint = CLOCK_CALLS[message[0]]
            try:
                request = endpoint.read_request(message[1], ANONYMOUS)
                reply = await transport.handle(service, service.handlers()[endpoint], request)
                self._write(_ANSWERED, msgspec.msgpack.encode(reply))
            except Refused as refusal:
                self._write(_REFUSED, str(refusal).encode(errors="replace"))
            except Exception as error:
                log.exception("%s failed", endpoint.path)
                self._write(_REFUSED, f"{error!r}; see its log".encode(errors="replace"))

    def close(self) -> None:
        self._socket.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        if self._is_whole():
            self._stop_waiting()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()

    def _write(self, kind: int, body: bytes) -> None:
        if not self._socket.is_closing():
            self._socket.write(bytes([kind]) + len(body).to_bytes(_HEAD - 1) + body)

    async def _read(self, seconds: float | None) -> tuple[int, bytes] | None:
        if not (self._is_whole() or self._socket.is_closing()):
            loop = asyncio.get_running_loop()
            timer = None if seconds is None else loop.call_later(seconds, self._stop_waiting)
            self._waiting = loop.create_future()
            await self._waiting
            if timer is not None:
                timer.cancel()
        if not self._is_whole():
            return None
        received, self._received = self._received, bytearray()
        return received[0], bytes(received[_HEAD:])

    def _is_whole(self) -> bool:
        return len(self._received) >= _HEAD + int.from_bytes(self._received[1:_HEAD])

    def _stop_waiting(self) -> None:
        if self._waiting is not None and not self._waiting.done():
            self._waiting.set_result(None)
