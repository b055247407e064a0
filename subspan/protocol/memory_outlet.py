"""A link of the in-memory transport."""

import sys
from collections.abc import Sequence

from subspan.protocol.access import Access
from subspan.protocol.frames import Frame
from subspan.protocol.messages import Neighbour
from subspan.protocol.service import Service
from subspan.protocol.transport import Outlet


class MemoryOutlet(Outlet):
    __slots__ = ("_address", "_sender", "_services", "_ticket")

    def __init__(self, services: dict[str, Service], neighbour: Neighbour) -> None:
        self._services = services
        self._address, self._ticket = sys.intern(neighbour.address), neighbour.ticket
        self._sender: str | None = None

    def write(self, frames: Sequence[Frame]) -> None:
        service = self._services.get(self._address)
        if service is None:
            return
        if self._sender is None:
            self._sender = service.gate.identify(self._ticket, Access.LINK)
        service.deliver(self._sender, frames)
