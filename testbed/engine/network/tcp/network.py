"""The connections of a swarm, tick by tick.

`begin` plays the network up to the end of the tick. What peers then write counts as written at the
tick's start, since they knew it by then, or at the moment when their connection made room for it.
"""

from collections import Counter
from collections.abc import Iterable
from operator import attrgetter
from random import Random

from subspan.scenario.paths import Paths
from subspan.seeds import generator
from testbed.engine.network.deliveries import NEVER, Deliveries
from testbed.engine.network.tcp.connection import Connection
from testbed.engine.network.tcp.wires import Wires
from testbed.engine.orders import Queued, Traffic


class TcpNetwork:
    def __init__(
        self, paths: Paths, deliveries: Deliveries, seed: int, frame: int, most_frames: int
    ) -> None:
        self._tick = paths.tick
        self._is_warm = self._opens_at_once = paths.connections == "warm"
        self._deliveries = deliveries
        self._frame, self._most_frames = frame, most_frames
        self._wires = Wires(paths, Random(int(generator(seed, "wires").integers(2**63))))
        self._connections: dict[tuple[str, str], Connection] = {}
        self._changed: dict[Connection, None] = {}

    def sizes(self) -> dict[tuple[str, str], int]:
        return {link: route.sent for link, route in self._wires.routes.items() if route.sent}

    def received(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for (_, receiver), route in self._wires.routes.items():
            total[receiver] += route.received
        return dict(total)

    def next_event(self) -> int:
        time = self._wires.next_time()
        soonest = NEVER if time is None else self._deliveries.slot_at(time)
        return min(soonest, self._deliveries.next_slot())

    def begin(self, slot: int) -> dict[int, Traffic]:
        self._wires.run_until((slot + 2e-6) * self._tick)
        self._give_room(slot, self._changed)
        self._changed.clear()
        return self._deliveries.take(slot)

    def finish(self, slot: int, frames: Iterable[Queued]) -> None:
        now = max(slot - 1, 0) * self._tick
        written: dict[Connection, None] = {}
        for frame in sorted(frames, key=attrgetter("sender", "id")):
            connection = self._connections.get(link := (frame.sender, frame.receiver))
            if connection is None or not frame.size:
                if connection is not None:
                    written.pop(connection, None)
                connection = self._dial(link, slot, now)
            if frame.size:
                connection.write(frame)
                connection.room_told -= frame.is_packet
            written[connection] = None
        for connection in written:
            connection.flush(now)
        self._give_room(slot + 1, written)
        if written:
            self._opens_at_once = False

    def _dial(self, link: tuple[str, str], slot: int, now: float) -> Connection:
        deliveries = self._deliveries
        new = Connection(link, self._wires, deliveries.arrive, self._changed, self._is_warm)
        if (old := self._connections.get(link)) is not None:
            for frame in old.close():
                deliveries.lose(slot + 1, frame)
            new.room_told = -1  # the worker may remember the old one's
        self._connections[link] = new
        if self._opens_at_once:
            new.open_at_once()
        else:
            new.dial(now)
        return new

    def _give_room(self, slot: int, connections: Iterable[Connection]) -> None:
        frame, most = self._frame, self._most_frames
        for connection in connections:
            if (room := min(connection.room(frame), most)) != connection.room_told:
                connection.room_told = room
                self._deliveries.give_room(slot, *connection.link, room)
