"""The sending end of a link.

A link is one endless request if the peer itself accepts that. Otherwise, as behind a reverse proxy,
its frames go in bounded requests, one at a time and in order. Waiting for the answer would cost a
round trip, so the first frames go at once, and again if the link falls back. A failure loses the
frames that were waiting, and the link pauses before it tries again.
"""

import asyncio
import ssl
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TypeGuard

import aiohttp
from yarl import URL

from subspan.protocol import limits
from subspan.protocol.frames import Frame, Packet, encode_frames, packet_parts
from subspan.protocol.http.backoff import Backoff
from subspan.protocol.http.pressure import Pressure
from subspan.protocol.http.reasons import error_reason, status_reason
from subspan.protocol.http.stream import Stream
from subspan.protocol.http.tls import system_trust
from subspan.protocol.messages import Neighbour
from subspan.protocol.transport import Outlet

_DIALS_AT_ONCE = 256
_LONG = 2**16  # a packet so long costs more to copy than to write by itself
_BATCH_BYTES = 2**20  # the most that nginx takes by default
_BATCH_SECONDS = 60.0
_BATCH_PAUSE = 2 / limits.REQUESTS_PER_SECOND
_STEADY_SECONDS = 1.0  # a stream that is refused at its first frame has not come back up


@dataclass(frozen=True)
class Dialler:
    """What the links of one transport share."""

    trust: ssl.SSLContext | None
    post: Callable[[Neighbour, bytes], Awaitable[tuple[int, bytes]]]
    links_down: dict[str, str]
    turns: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_DIALS_AT_ONCE))


class HttpOutlet(Outlet):
    def __init__(self, neighbour: Neighbour, dialler: Dialler) -> None:
        self._neighbour = neighbour
        self._dialler = dialler
        self._backoff = Backoff(neighbour, dialler.links_down)
        self._stream: Stream | None = None
        self._batch_bytes: int | None = None  # set while the link uses bounded requests
        self._sending: asyncio.Task[None] | None = None
        self._steady: asyncio.TimerHandle | None = None
        self._backlog: list[
            bytes
        ] = []  # a frame each, until a stream is accepted or they are posted
        self._accepted = False
        self._too_long = 0  # about the length of a single frame that a proxy has refused
        self._pressure: Pressure | None = None  # only for a sender that asks for room
        self._wake: Callable[[], None] | None = None

    def write(self, frames: Sequence[Frame]) -> None:
        if not self._accepted:
            self._backlog += (encode_frames([frame]) for frame in frames)
            self.dial()
        if self._stream is None or (socket := self._stream.socket).is_closing():
            return
        if _is_long(frames[-1]):
            for frame in frames:
                socket.writelines(
                    packet_parts(frame) if _is_long(frame) else [encode_frames([frame])]
                )
        else:
            socket.write(encode_frames(frames))

    def dial(self) -> None:
        if self._sending is None and not self._accepted:
            self._sending = asyncio.get_running_loop().create_task(self._send_backlog())

    @property
    def congested(self) -> bool:
        if self._accepted and self._stream is not None:
            return self._stream.socket.get_write_buffer_size() > limits.LINK_BACKLOG_BYTES
        waiting = sum(map(len, self._backlog))
        return waiting > limits.LINK_BACKLOG_BYTES or self._backoff.seconds_left > 0

    def room(self) -> int:
        if pressure := self._open_pressure():
            return pressure.room()
        most = limits.LINK_BACKLOG_BYTES if self._batch_bytes else limits.unsent_limit(0)
        return 0 if self.congested else most - sum(map(len, self._backlog))

    def when_there_is_room(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        if pressure := self._open_pressure():
            pressure.when_there_is_room(self._tell_of_room)
        elif self.room() > 0 and self._stream is None:
            self._tell_of_room()
        else:
            self.dial()

    def close(self) -> None:
        self._wake = None
        if self._sending is not None:
            self._sending.cancel()
        self._drop_stream()
        self._backoff.forget()

    def _open_pressure(self) -> Pressure | None:
        """None unless the socket is what limits the link."""
        stream = self._stream
        if stream is None or stream.socket.is_closing() or (not self._accepted and self.congested):
            return None
        self._pressure = self._pressure or Pressure(stream.socket)
        return self._pressure

    def _tell_of_room(self) -> None:
        wake, self._wake = self._wake, None
        if wake is not None:
            wake()

    async def _send_backlog(self) -> None:
        try:
            if pause := self._backoff.seconds_left:
                await asyncio.sleep(pause)
            if self._batch_bytes is None and await self._open_stream():
                return
            while self._backlog:
                await self._post_batch()
                self._tell_of_room()
                await asyncio.sleep(_BATCH_PAUSE)
        except TimeoutError:
            self._fail("no answer in time")
        except (aiohttp.ClientError, OSError, ValueError) as error:
            self._fail(error_reason(error))
        finally:
            self._sending = None
            self._tell_of_room()

    async def _open_stream(self) -> bool:
        loop, url = asyncio.get_running_loop(), URL(self._neighbour.address)
        secure = (self._dialler.trust or system_trust()) if url.scheme == "https" else None
        stream = Stream(self._neighbour, self._stream_ended)
        async with self._dialler.turns, asyncio.timeout(limits.CALL_SECONDS):
            await loop.create_connection(lambda: stream, url.host or "", url.port or 0, ssl=secure)
        self._stream = stream
        stream.socket.write(b"".join(self._backlog))
        self._tell_of_room()
        try:
            async with asyncio.timeout(limits.CALL_SECONDS):
                self._accepted = await stream.accepted and self._stream is stream
        except TimeoutError:
            pass  # a proxy that waits for the body
        if self._stream is not stream:
            return True  # it was accepted, and has failed already
        if not self._accepted:
            self._drop_stream()
            return False
        self._backlog.clear()
        if self._backoff.failures:
            self._steady = loop.call_later(_STEADY_SECONDS, self._backoff.succeeded)
        return True

    async def _post_batch(self) -> None:
        """If it was the peer that refused the stream, it refuses this too, and says why."""
        limit = self._batch_bytes = self._batch_bytes or _BATCH_BYTES
        count = max(1, sum(size <= limit for size in accumulate(map(len, self._backlog))))
        body = b"".join(self._backlog[:count])
        async with asyncio.timeout(_BATCH_SECONDS):
            status, answer = await self._dialler.post(self._neighbour, body)
        if status == 200:
            del self._backlog[:count]
            if len(body) >= self._too_long:  # else only notices are getting through
                self._too_long = 0
                self._backoff.succeeded()
        elif status == 413 and count > 1:
            self._batch_bytes = len(body) // 2
        else:
            self._too_long = len(body) - limits.FRAME_OVERHEAD if status == 413 else 0
            self._fail(status_reason(status, answer))

    def _stream_ended(self, reason: str) -> None:
        if self._stream is not None:
            self._drop_stream()
            self._fail(reason)
            self._tell_of_room()

    def _drop_stream(self) -> None:
        if self._steady is not None:
            self._steady.cancel()
        if self._stream is not None:
            self._stream.close()
        if self._pressure is not None:
            self._pressure.close()
        self._stream, self._pressure, self._accepted = None, None, False

    def _fail(self, reason: str) -> None:
        self._backlog.clear()
        self._batch_bytes = None
        self._backoff.failed(reason)


def _is_long(frame: Frame) -> TypeGuard[Packet]:
    return type(frame) is Packet and len(frame.data) >= _LONG
