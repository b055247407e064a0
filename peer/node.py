"""Drives one peer over a transport, by the slot clock or by its own."""

import asyncio
import sys

from peer.service import PeerService
from subspan.protocol.frames import Frame
from subspan.protocol.messages import Neighbour
from subspan.protocol.transport import Outlet, Transport
from subspan.seeds import generator


class Node:
    __slots__ = ("_addresses", "_outlets", "_transport", "service")

    def __init__(self, service: PeerService, transport: Transport) -> None:
        self.service = service
        self._transport = transport
        self._outlets: dict[str, Outlet] = {}
        self._addresses: dict[str, str] = {}  # that they lead to
        service.on_assignment = self._close_cut_links

    def transmit(self, slot: int | None = None) -> dict[str, list[Frame]]:
        """Send one slot's frames, and return them. With no slot, the peer's own clock moves on."""
        service, peer = self.service, self.service.peer
        if peer is None or not service.up:
            return {}
        if slot is None:
            congested = [name for name, outlet in self._outlets.items() if outlet.congested]
            peer.observations.ticks = (peer.observations.ticks or 0) + 1
            out = peer.send(peer.slot + 1, congested)
        else:
            out = peer.send(slot)
        return self.write(peer.slot, out) if out or service.wire.in_use else out

    def write(self, slot: int, out: dict[str, list[Frame]]) -> dict[str, list[Frame]]:
        """Put frames through the faults and on their links. Returns what went."""
        service = self.service
        neighbours = service.peer.links.neighbours if service.peer is not None else {}
        if service.wire.in_use:
            out = service.wire.carry(slot, out, neighbours)
        for name, frames in out.items():
            (self._outlets.get(name) or self._open(neighbours[name])).write(frames)
        return out

    async def run_free(self) -> None:
        """The paper's asynchronous protocol: send at random instants, until cancelled."""
        service = self.service
        rng = generator(service.config.seed, "instants", service.name)
        period = service.config.protocol.slot_seconds
        async with asyncio.TaskGroup() as tasks:
            calls: asyncio.Task[None] | None = None
            while True:
                if service.up:
                    if service.peer is not None:
                        service.peer.settle()
                    # A slow registrar must not hold up the packets.
                    if (calls is None or calls.done()) and (
                        pending_calls := service.pending_calls()
                    ):
                        calls = tasks.create_task(self._transport.converse(pending_calls))
                    self.transmit()
                await asyncio.sleep(period * (0.5 + rng.random()))

    def close(self) -> None:
        for outlet in self._outlets.values():
            outlet.close()
        self._outlets.clear()
        self._addresses.clear()

    def _open(self, neighbour: Neighbour) -> Outlet:
        name = sys.intern(neighbour.name)
        self._addresses[name] = neighbour.address
        outlet = self._outlets[name] = self._transport.outlet(neighbour)
        return outlet

    def _close_cut_links(self) -> None:
        neighbours = self.service.peer.links.neighbours if self.service.peer else {}
        for name, address in list(self._addresses.items()):
            if name not in neighbours or neighbours[name].address != address:
                self._outlets.pop(name).close()
                del self._addresses[name]
