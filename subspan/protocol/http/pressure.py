"""How much a TCP socket should be given now, so that it stays busy and nothing waits in it."""

import asyncio
import contextlib
import socket
import struct
from collections.abc import Callable

from subspan.protocol import limits

_MOST_UNSENT = 2**20  # on loopback the rate of the window is far above the receiver's
# From Linux's `struct tcp_info`: snd_mss, rtt in microseconds, snd_cwnd, notsent_bytes.
_INFO = struct.Struct("16xI48xI8xI60xI")


class Pressure:
    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        own = transport.get_extra_info("socket")
        # The loop lets nobody else watch a transport's own descriptor.
        self._socket = socket.fromfd(own.fileno(), own.family, socket.SOCK_STREAM)
        self._loop = asyncio.get_running_loop()
        self._limit = 0

    def room(self) -> int:
        """In bytes."""
        waiting = self._transport.get_write_buffer_size()
        try:
            info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _INFO.size)
            segment, round_trip, window, unsent = _INFO.unpack(info)
        except (AttributeError, OSError, struct.error):  # not Linux
            return 0 if waiting else limits.LINK_BACKLOG_BYTES
        limit = min(limits.unsent_limit(1e6 * segment * window / max(round_trip, 1)), _MOST_UNSENT)
        if limit != self._limit:
            # The kernel calls the socket writable below half of this.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 2 * limit)
            self._limit = limit
        return 0 if waiting else limit - int(unsent)

    def when_there_is_room(self, wake: Callable[[], None]) -> None:
        def writable() -> None:
            self._loop.remove_writer(self._socket.fileno())
            wake()

        self._loop.add_writer(self._socket.fileno(), writable)

    def close(self) -> None:
        with contextlib.closing(self._socket):
            self._loop.remove_writer(self._socket.fileno())
