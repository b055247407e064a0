"""One POST that stays open, to which each slot adds a link's frames.

It writes to the socket itself. aiohttp's client would cost a task for each link and a turn of the
loop for each frame, and here little of the response is needed but that it came.
"""

import asyncio
import re
from collections.abc import Callable
from typing import cast

from subspan.protocol.endpoints import PACKETS_PATH
from subspan.protocol.http.inlet import ENDLESS, STREAMING
from subspan.protocol.http.reasons import status_reason
from subspan.protocol.messages import Neighbour

_ANSWER_BYTES = 2**14


class Stream(asyncio.Protocol):
    """It sends the request's head, and `accepted` then says whether the frames after it were taken.

    Only a peer's own "100 Continue" accepts. Once it has, `on_end` is told why the stream ended.
    """

    socket: asyncio.Transport

    def __init__(self, neighbour: Neighbour, on_end: Callable[[str], None]) -> None:
        self.accepted: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._neighbour = neighbour
        self._on_end = on_end
        self._answer = b""
        self._open = False

    def close(self) -> None:
        self._open = False
        self.socket.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.socket = cast(asyncio.Transport, transport)
        head = (
            f"POST {PACKETS_PATH} HTTP/1.1\r\n"
            f"Host: {self._neighbour.address.partition('://')[2]}\r\n"
            f"Authorization: Bearer {self._neighbour.ticket}\r\n"
            "Content-Type: application/msgpack\r\n"
            "Expect: 100-continue\r\n"
            f"Content-Length: {ENDLESS}\r\n\r\n"
        )
        self.socket.write(head.encode())

    def data_received(self, data: bytes) -> None:
        self._answer += data
        head, ended, rest = self._answer.partition(b"\r\n\r\n")
        if len(self._answer) > _ANSWER_BYTES:
            self.socket.abort()
        elif ended and not self.accepted.done():
            self._open = _status(head) == 100 and STREAMING.lower() in head.lower()
            self.accepted.set_result(self._open)
            self._answer = b""
            if rest:
                self.data_received(rest)
        elif ended and (rest or b"application/json" not in head):
            self.socket.abort()  # any further answer is a refusal, and its cause is now here

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.accepted.done():
            self.accepted.set_result(False)
        elif self._open:
            head, _, body = self._answer.partition(b"\r\n\r\n")
            status = _status(head)
            self._on_end(status_reason(status, body) if status else "the connection was closed")


def _status(head: bytes) -> int:
    line = re.match(rb"HTTP/1\.[01] (\d{3})", head)
    return int(line[1]) if line else 0
