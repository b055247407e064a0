"""A worker's part of the network: it holds frames on their way, and wakes only peers with work."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping

from peer.node import Node
from peer.service import PeerService
from subspan.protocol.frames import Frame, Packet, encode_frames
from testbed.engine.orders import Queued, Traffic


class Pacing:
    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self._nodes = nodes
        self.slot = 0
        self.arrived: set[str] = set()  # peers with frames to apply
        self.touched: set[str] = set()  # peers that something other than a frame has changed
        self._to_send: set[str] = set()
        self._room: dict[str, dict[str, int]] = defaultdict(dict)
        self._flying: dict[int, tuple[str, str, Frame]] = {}
        self._frames = 0
        self._delayed: set[str] = set()  # peers whose faults hold packets back
        self._settled: dict[str, int] = {}  # when last
        self._timer_of: dict[str, int] = {}
        self._timers: list[tuple[int, str]] = []

    def send(self, slot: int, traffic: Traffic) -> list[Queued]:
        """Let the peers write what they have room for."""
        self.slot = slot
        awake, self._to_send = self._to_send | self.touched, set()
        while self._timers and self._timers[0][0] <= slot:
            when, name = heapq.heappop(self._timers)
            if self._timer_of.get(name) == when:
                del self._timer_of[name]
                awake.add(name)
                self.arrived.add(name)
        self.arrived |= self.touched
        self.touched.clear()
        for sender, receiver, room in traffic.room:
            if room > self._room[sender].get(receiver, 1):
                awake.add(sender)
            self._room[sender][receiver] = room
        return [queued for name in sorted(awake) for queued in self._write(name, slot)]

    def release(self, slot: int, traffic: Traffic) -> Iterator[tuple[str, int]]:
        """Put the frames that arrive now on the real links. Gives receivers, and their counts."""
        for number in traffic.lose:
            del self._flying[number]
        due: dict[str, dict[str, list[Frame]]] = {name: {} for name in self._delayed}
        for sender, receiver, frame in map(self._flying.pop, traffic.arrive):
            due.setdefault(sender, {}).setdefault(receiver, []).append(frame)
        for sender, frames in due.items():
            node = self._nodes[sender]
            neighbours = node.service.peer.links.neighbours if node.service.peer else {}
            linked = {name: each for name, each in frames.items() if name in neighbours}
            for receiver, written in node.write(slot, linked).items():
                yield receiver, len(written)
            (self._delayed.add if node.service.wire.holds_packets else self._delayed.discard)(
                sender
            )

    def to_settle(self, slot: int) -> list[tuple[PeerService, int]]:
        """The peers that are up and have something to do, each with the slots since it last had."""
        names, self.arrived = sorted(self.arrived), set()
        due = []
        for service in (self._nodes[name].service for name in names):
            if service.up:
                due.append((service, max(1, slot - self._settled.get(service.name, slot))))
                self._settled[service.name] = slot
                if service.peer is not None:
                    service.peer.slot = slot
        return due

    def after_settling(self, slot: int, services: list[PeerService]) -> int | None:
        """The next slot in which this worker has something to do by itself."""
        for service in services:
            self._to_send.add(service.name)
            self._set_timer(service.name, slot + service.slots_until_call())
        if self._to_send or self.touched or self._delayed:
            return slot + 1
        return self._timers[0][0] if self._timers else None

    def _write(self, name: str, slot: int) -> Iterator[Queued]:
        service, room = self._nodes[name].service, self._room[name]
        if (peer := service.peer) is None or not service.up:
            return
        if not room.keys() >= peer.links.children.keys():
            room.update(dict.fromkeys(peer.links.children.keys() - room.keys(), 1))
        for receiver, frames in peer.send(slot, room=room).items():
            for frame in frames:
                self._frames += 1
                self._flying[self._frames] = name, receiver, frame
                if is_packet := type(frame) is Packet:
                    room[receiver] -= 1
                yield Queued(self._frames, name, receiver, len(encode_frames([frame])), is_packet)
        if peer.wake_at is not None:
            self._set_timer(name, max(peer.wake_at, slot + 1))

    def _set_timer(self, name: str, slot: int) -> None:
        """Only ever earlier: a peer that wakes too soon just sets it again."""
        if slot < self._timer_of.get(name, slot + 1):
            self._timer_of[name] = slot
            heapq.heappush(self._timers, (slot, name))
