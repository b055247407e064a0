"""The driver of emulated links, which is a worker's part of the network.

It holds frames until the model says that they arrive, and wakes a peer when a link has room.
"""

import heapq

from peer.drivers.slots import LockStep
from peer.links import Link
from peer.service import PeerService
from subspan.coding import get_field
from subspan.protocol.frames import Frame, Packet, frame_length, packet_length
from subspan.protocol.service import Conversation
from subspan.protocol.transport import Transport
from testbed.engine.orders import Queued, Send, Settle, Traffic, WorkerConfig
from testbed.engine.turns import InLockStep, Settling


class _Host(LockStep):
    """Frames that arrive in one tick count in the order of their senders, as in lock step."""

    __slots__ = ("dialled", "room")

    room: dict[str, int]  # by neighbour
    dialled: bool

    def relink(self) -> None:
        super().relink()
        self.dialled = False

    def close(self) -> None:
        super().close()
        self.room.clear()

    def room_of(self, link: Link) -> int:
        return self.room[link.name]


class OnEmulatedLinks(InLockStep):
    def __init__(self, config: WorkerConfig, transport: Transport, sent: dict[int, int]) -> None:
        super().__init__(config, transport, sent)
        self._hosts: dict[str, _Host] = {}
        self._flying: dict[int, tuple[_Host, str, Frame]] = {}
        self._frames = 0
        manifest = config.manifest
        self._not_carried = (manifest.full_width - manifest.width) * get_field(
            manifest.field
        ).itemsize
        self._delayed: list[_Host] = []  # peers whose faults hold packets back
        self._calls: list[tuple[int, str, int, Conversation[None]]] = []  # on their way

    def drive(self, service: PeerService) -> LockStep:
        host = _Host(service, self.transport, self.agenda.wake)
        host.room, host.dialled = {}, False
        self._hosts[service.name] = self.drivers[service.name] = host
        return host

    def send(self, order: Send) -> list[Queued]:
        traffic, senders = order.traffic or Traffic(), self.agenda.senders()
        for sender, receiver, room in traffic.room:
            own = self._hosts[sender]
            if receiver in own.room:
                own.room[receiver] = room
                if room and own.service.peer is not None and own.service.peer.blocked:
                    senders[own] = None
        queued: list[Queued] = []
        for host in senders:
            assert isinstance(host, _Host)
            self._write(host, queued)
        self._release(order.slot, traffic)
        return queued

    def settle(self, order: Settle) -> Settling:
        """A call to a service takes effect after a round trip to the source's place."""
        slot, settled, calls = self.shared.slot, super().settle(order), self._calls
        for place, (service, conversation) in enumerate(settled):
            delay = self.config.call_slots.get(service.name)
            if conversation is not None and delay and slot:
                self._frames += 1
                heapq.heappush(calls, (slot + delay, service.name, self._frames, conversation))
                settled[place] = service, None
        while calls and (calls[0][0] <= slot or order.tell_all):
            _, name, _, conversation = heapq.heappop(calls)
            settled.append((self._hosts[name].service, conversation))
        return settled

    def end(self, settled: list[PeerService]) -> int | None:
        delayed = self.shared.slot + 1 if self._delayed else None
        soonest = super().end(settled), delayed, self._calls[0][0] if self._calls else None
        return min((each for each in soonest if each is not None), default=None)

    def _write(self, host: _Host, queued: list[Queued]) -> None:
        name, peer, room = host.service.name, host.service.peer, host.room
        if peer is None or not host.service.up:
            return
        if not host.dialled:
            host.dialled, neighbours = True, peer.links.by_name
            queued += [
                Queued(0, name, other, 0, False) for other in neighbours if other not in room
            ]
            room = host.room = {other: room.get(other, 1) for other in neighbours}
        for receiver, frames in peer.send(host.room_of).items():
            for frame in frames:
                self._frames += 1
                self._flying[self._frames] = host, receiver, frame
                if type(frame) is Packet:
                    room[receiver] -= 1
                    self.in_flight += 1
                    size = packet_length(frame, len(frame.data) + self._not_carried)
                else:
                    size = frame_length(frame)
                queued.append(Queued(self._frames, name, receiver, size, type(frame) is Packet))
        if peer.polluter is not None and any(room[link.name] > 0 for link in peer.blocked):
            # The attacker withheld the packet, and so has room for another.
            self.agenda.to_send[host] = None
        self.agenda.set_timer(host, self.shared.slot)

    def _release(self, slot: int, traffic: Traffic) -> None:
        """Put the frames that arrive now on the real links."""
        for number in traffic.lose:
            self.in_flight -= type(self._flying.pop(number)[2]) is Packet
        due: dict[_Host, dict[str, list[Frame]]] = {host: {} for host in self._delayed}
        for number in traffic.arrive:
            host, receiver, frame = self._flying.pop(number)
            self.in_flight -= type(frame) is Packet
            if (peer := host.service.peer) is not None and receiver in peer.links.by_name:
                due.setdefault(host, {}).setdefault(receiver, []).append(frame)
        self._delayed.clear()
        for host, frames in due.items():
            self.count(host.write(slot, frames))
            if host.service.wire.holds_packets:
                self._delayed.append(host)
