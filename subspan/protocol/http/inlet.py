"""The receiving end of a link, once aiohttp has read the request's head and the gate has passed it.

The rest of the connection is all body, so frames go from the socket straight to the core. That
saves waking a task for each one, which is about a fifth of the cost of a small packet.
"""

import asyncio

from subspan.protocol import limits
from subspan.protocol.frame_reader import FrameReader
from subspan.protocol.service import Service

ENDLESS = 2**62  # the Content-Length of a link: its body lasts as long as its connection
# In a peer's "100 Continue". A proxy that answers by itself may hold the body until it has ended.
STREAMING = b"Subspan-Link: stream"


class Inlet(asyncio.Protocol):
    def __init__(self, service: Service, sender: str, socket: asyncio.Transport) -> None:
        self._service = service
        self._sender = sender
        self._socket = socket
        self._http = socket.get_protocol()
        self._reader = FrameReader()
        self._stall: asyncio.TimerHandle | None = None
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self, already_read: bytes) -> None:
        """Take frames until the sender leaves, or raise what it is to be refused with."""
        self._socket.set_protocol(self)
        try:
            if already_read:
                self.data_received(already_read)
            await self._ended
        finally:
            self._end(None)

    def data_received(self, data: bytes) -> None:
        service, reader = self._service, self._reader
        if self._stall is not None:
            self._stall.cancel()
            self._stall = None
        try:
            service.deliver(self._sender, reader.feed(data, service.frame_limit))
        except Exception as error:
            self._end(error)
            return
        if reader.unfinished:
            loop = asyncio.get_running_loop()
            self._stall = loop.call_later(limits.STALL_SECONDS, self._end, TimeoutError())

    def connection_lost(self, exc: Exception | None) -> None:
        self._end(None)
        self._http.connection_lost(exc)

    def _end(self, error: Exception | None) -> None:
        if self._stall is not None:
            self._stall.cancel()
        if not self._socket.is_closing():
            self._socket.set_protocol(self._http)
        if self._ended.done():
            return
        if error is None:
            self._ended.set_result(None)
        else:
            self._ended.set_exception(error)
