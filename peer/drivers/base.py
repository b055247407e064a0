"""What every driver does: it owns the peer's outgoing connections, and puts faults on them."""

from collections.abc import Sequence

from peer.service import PeerService
from subspan.protocol.frames import Frame
from subspan.protocol.transport import Outlet, Transport


class Driver:
    __slots__ = ("_addresses", "outlets", "service", "transport")

    def __init__(self, service: PeerService, transport: Transport) -> None:
        self.service = service
        self.transport = transport
        self.outlets: dict[str, Outlet] = {}
        self._addresses: dict[str, str] = {}  # that they lead to
        service.driver = self

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        if (peer := self.service.peer) is not None:
            self.wake()
            peer.receive(sender, frames)

    def wake(self) -> None:
        """Frames or a call have reached the peer."""

    def relink(self) -> None:
        """The peer has been given its neighbours."""
        links = self.service.peer.links.by_name if self.service.peer else {}
        for name, address in list(self._addresses.items()):
            if name not in links or links[name].neighbour.address != address:
                self.outlets.pop(name).close()
                del self._addresses[name]

    def write(self, slot: int, out: dict[str, list[Frame]]) -> dict[str, list[Frame]]:
        """Put frames through the faults and on their links. Returns what went."""
        service = self.service
        if service.wire.in_use:
            out = service.wire.carry(slot, out, service.peer.links.by_name if service.peer else ())
        for name, frames in out.items():
            (self.outlets.get(name) or self.open(name)).write(frames)
        return out

    def open(self, name: str) -> Outlet:
        assert self.service.peer is not None
        neighbour = self.service.peer.links.by_name[name].neighbour
        self._addresses[name] = neighbour.address
        outlet = self.outlets[name] = self.transport.outlet(neighbour)
        return outlet

    def close(self) -> None:
        for outlet in self.outlets.values():
            outlet.close()
        self.outlets.clear()
        self._addresses.clear()
