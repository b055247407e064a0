"""Real time: a peer is woken by its sockets, and chooses a packet only when one can take it."""

import asyncio
import math
import time

from peer.drivers.base import Driver
from peer.links import Link
from peer.service import PeerService
from subspan.protocol.service import Conversation
from subspan.protocol.transport import Transport

_MOST_AT_ONCE = 2**20  # bytes on one link, before the peer turns to what has come meanwhile


class Sockets(Driver):
    __slots__ = ("_began", "woken")

    def __init__(self, service: PeerService, transport: Transport) -> None:
        super().__init__(service, transport)
        self._began = time.monotonic() - service.clock.now
        self.woken = asyncio.Event()

    def wake(self) -> None:
        self._read_clock()
        self.woken.set()

    def _read_clock(self) -> None:
        clock = self.service.clock
        clock.now = time.monotonic() - self._began
        clock.ticks = int(clock.now / self.service.config.slot_seconds)

    def relink(self) -> None:
        """Every connection is dialled at once, so that no packet waits for a handshake."""
        super().relink()
        for link in self.service.peer.links if self.service.peer else ():
            if link.name not in self.outlets:
                self.open(link.name).dial()

    def settle(self) -> Conversation[None] | None:
        """Returns the calls that the peer then has to make."""
        self.woken.clear()
        self._read_clock()
        return self.service.settle()

    def send(self) -> float:
        """Returns the seconds after which to wake the peer, if nothing else has."""
        service, peer, clock = self.service, self.service.peer, self.service.clock
        if peer is not None:
            clock.advance()
            self.write(clock.ticks or 0, peer.send(self._room))
            for link in peer.blocked:
                self.outlets[link.name].when_there_is_room(self.wake)
        longest = service.config.slot_seconds if service.wire.holds_packets else 3600.0
        return max(0.001, min(service.wake_at - clock.now, longest))

    def _room(self, link: Link) -> int:
        free = min(self.outlets[link.name].room(), _MOST_AT_ONCE)
        return math.ceil(free / self.service.frame_limit) if free > 0 else 0
