"""The sending end of a link: one POST that stays open, to which each slot adds its frames.

It writes to the socket itself. aiohttp's client would cost a task for each link and a turn of the
loop for each frame, and here nothing of the response is needed but that it came.
"""

import asyncio
import logging
import ssl
from collections.abc import Sequence
from typing import cast

from yarl import URL

from subspan.protocol import limits
from subspan.protocol.endpoints import PACKETS_PATH
from subspan.protocol.frames import Frame, encode_frames
from subspan.protocol.http.inlet import ENDLESS
from subspan.protocol.messages import Neighbour
from subspan.protocol.transport import Outlet

log = logging.getLogger(__name__)


class HttpOutlet(Outlet, asyncio.Protocol):
    def __init__(
        self, neighbour: Neighbour, trust: ssl.SSLContext | None, dialling: asyncio.Semaphore
    ) -> None:
        self._neighbour = neighbour
        self._trust = trust
        self._dialling = dialling
        self._socket: asyncio.Transport | None = None
        self._connecting: asyncio.Task[None] | None = None
        self._backlog: list[bytes] = []

    def write(self, frames: Sequence[Frame]) -> None:
        chunk = encode_frames(frames)
        if self._socket is not None:
            self._socket.write(chunk)
            return
        self._backlog.append(chunk)
        if self._connecting is None:
            self._connecting = asyncio.get_running_loop().create_task(self._connect())

    @property
    def congested(self) -> bool:
        if self._socket is None:
            return sum(map(len, self._backlog)) > limits.LINK_BACKLOG_BYTES
        return self._socket.get_write_buffer_size() > limits.LINK_BACKLOG_BYTES

    def close(self) -> None:
        if self._connecting is not None:
            self._connecting.cancel()
        if self._socket is not None:
            self._socket.abort()
            self._socket = None

    async def _connect(self) -> None:
        try:
            url = URL(self._neighbour.address)
            secure = (self._trust or True) if url.scheme == "https" else None
            async with self._dialling, asyncio.timeout(limits.CALL_SECONDS):
                await asyncio.get_running_loop().create_connection(
                    lambda: self, url.host or "", url.port or 0, ssl=secure
                )
        except (OSError, ValueError) as error:
            log.debug("no link to %s: %r", self._neighbour.address, error)
            self._backlog.clear()
        finally:
            self._connecting = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        head = (
            f"POST {PACKETS_PATH} HTTP/1.1\r\n"
            f"Host: {self._neighbour.address.partition('://')[2]}\r\n"
            f"Authorization: Bearer {self._neighbour.ticket}\r\n"
            "Content-Type: application/msgpack\r\n"
            f"Content-Length: {ENDLESS}\r\n\r\n"
        )
        self._socket.write(b"".join([head.encode(), *self._backlog]))
        self._backlog.clear()

    def data_received(self, data: bytes) -> None:
        # An answer before the body has ended is a refusal. The next write tries again.
        log.debug("%s refused a link: %r", self._neighbour.address, data[-200:])
        if self._socket is not None:
            self._socket.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._socket = None
