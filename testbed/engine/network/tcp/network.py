"""The connections of a swarm, tick by tick.

`begin` plays the network up to the end of the tick. What peers then write counts as written at the
tick's start, since they knew it by then, or at the moment when their connection made room for it.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from operator import attrgetter
from random import Random

from subspan.coding import kernel_name
from subspan.scenario.paths import Paths
from subspan.seeds import generator
from testbed.engine.network.deliveries import NEVER, Deliveries
from testbed.engine.network.tcp.connections import Connections
from testbed.engine.network.tcp.wires import Layout
from testbed.engine.orders import Queued, Traffic

try:
    from testbed.engine.network.tcp._native import Connections as InC
except ImportError:
    InC = Connections  # type: ignore[misc]


class TcpNetwork:
    def __init__(
        self, paths: Paths, deliveries: Deliveries, seed: int, frame: int, most_frames: int
    ) -> None:
        self._tick = paths.tick
        self._deliveries = deliveries
        random = Random(int(generator(seed, "wires").integers(2**63))).random
        kind = Connections if kernel_name() == "numpy" else InC
        self._connections = kind(
            _Layouts(paths), random, paths.queue, paths.connections == "warm", frame, most_frames
        )

    def sizes(self) -> dict[tuple[str, str], int]:
        return {link: sent for link, sent, _ in self._connections.traffic() if sent}

    def received(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for (_, receiver), _, received in self._connections.traffic():
            total[receiver] += received
        return dict(total)

    def next_event(self) -> int:
        time = self._connections.next_time()
        soonest = NEVER if time is None else self._deliveries.slot_at(time)
        return min(soonest, self._deliveries.next_slot())

    def begin(self, slot: int) -> dict[int, Traffic]:
        arrivals, rooms = self._connections.advance((slot + 2e-6) * self._tick)
        self._deliveries.arrive_all(arrivals)
        self._deliveries.give_rooms(slot, rooms)
        return self._deliveries.take(slot)

    def finish(self, slot: int, frames: Iterable[Queued]) -> None:
        ordered = sorted(frames, key=attrgetter("sender", "id"))
        lost, rooms = self._connections.write(max(slot - 1, 0) * self._tick, ordered)
        for frame in lost:
            self._deliveries.lose(slot + 1, frame)
        self._deliveries.give_rooms(slot + 1, rooms)


class _Layouts:
    """What lies between two hosts. Routes that share a limit get the same number for its queue."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._numbers: dict[Hashable, int] = {}

    def __call__(self, sender: str, receiver: str) -> Layout:
        paths, path = self._paths, self._paths.between(sender, receiver)
        steps = (
            *self._limit((sender, "upload", ""), paths.hosts[sender].upload),
            *self._limit((sender, receiver, "own"), path.bandwidth),
            *[queue for cable in path.route for queue in self._limit(cable, paths.capacity(cable))],
            None,
            *self._limit((receiver, "download", ""), paths.hosts[receiver].download),
        )
        return steps, max(path.latency, paths.tick), path.jitter, path.loss

    def _limit(self, name: Hashable, bits_a_second: float) -> tuple[tuple[int, float], ...]:
        if bits_a_second == math.inf:
            return ()
        return ((self._numbers.setdefault(name, len(self._numbers)), 8 / bits_a_second),)
