"""The ideal model: a link is a queue that drains at its fair share of all that it crosses.

A frame that has left by the end of tick t arrives in tick t + its latency, rounded up to at least
one tick. Notices jump the queue and are never lost, though their bytes count. Rates hold from one
event to the next, so the ticks between cost nothing.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from subspan.scenario.paths import Path, Paths
from subspan.seeds import generator
from testbed.engine.network.deliveries import NEVER, Deliveries
from testbed.engine.network.fairness import Integers, max_min
from testbed.engine.orders import Queued, Traffic

_BYTE = 2**20  # amounts are whole numbers of this fraction of a byte


@dataclass
class _Link:
    sender: str
    receiver: str
    path: Path
    ticks: int
    rng: np.random.Generator | None
    queue: deque[tuple[int, Queued]] = field(default_factory=deque)  # each with where it ends
    size: int = 0  # bytes in all


class IdealNetwork:
    def __init__(
        self, paths: Paths, deliveries: Deliveries, seed: int, frame: int, most_frames: int
    ) -> None:
        self._paths = paths
        self._deliveries = deliveries
        self._seed = seed
        self._frame = frame * _BYTE
        self._fastest = most_frames * self._frame
        self._links: list[_Link] = []
        self._numbers: dict[tuple[str, str], int] = {}
        self._resources: dict[Hashable, int] = {}
        self._new_uses: list[tuple[int, int]] = []
        self._new_limits: list[tuple[int, int]] = []
        self._new_capacity: list[int] = []
        empty: Integers = np.zeros(0, np.int64)
        self._use_link = self._use_resource = self._capacity = empty
        # By link: what has been queued and sent so far, and where the first queued frame ends.
        self._queued = self._sent = self._head = empty
        self._own_limit = self._peak = self._room = self._rates = empty
        self._busy = np.zeros(0, bool)  # the links for which `_rates` was worked out
        self._now = 0
        self._arriving: dict[int, list[Queued]] = defaultdict(list)
        self._received: Counter[str] = Counter()

    def sizes(self) -> dict[tuple[str, str], int]:
        return {(link.sender, link.receiver): link.size for link in self._links}

    def received(self) -> dict[str, int]:
        return dict(self._received)

    def next_event(self) -> int:
        """The next tick in which a frame arrives or leaves, or a link gains room."""
        soonest = self._deliveries.next_slot()
        backlog = self._queued - self._sent
        if soonest <= self._now + 1 or not backlog.any():
            return soonest
        busy, rates = backlog > 0, self._fair_rates(backlog > 0)
        to_room = np.where(backlog >= self._peak, backlog - self._peak + 1, backlog)
        amount = np.minimum(self._head - self._sent, to_room)
        return min(soonest, self._now + int((-(-amount[busy] // rates[busy])).min()))

    def begin(self, slot: int) -> dict[int, Traffic]:
        if (skipped := slot - 1 - self._now) > 0:
            self._sent = self._sent + skipped * self._fair_rates(self._queued > self._sent)
        self._now = slot - 1
        for frame in self._arriving.pop(slot, ()):
            self._received[frame.receiver] += frame.size
        return self._deliveries.take(slot)

    def finish(self, slot: int, frames: Iterable[Queued]) -> None:
        """Take the frames that peers have written in the tick, and send a tick's worth."""
        numbered = [(self._number(each.sender, each.receiver), each) for each in frames]
        self._add_new_links()
        for number, frame in numbered:
            self._enqueue(slot, number, frame)
        self._now, backlog = slot, self._queued - self._sent
        if backlog.any():
            rates = self._fair_rates(backlog > 0, if_backlog=backlog)
            self._sent = self._sent + rates
            for number in np.flatnonzero(self._sent >= self._head).tolist():
                self._depart(slot, number)
        self._give_room(slot + 1)

    def _enqueue(self, slot: int, number: int, frame: Queued) -> None:
        link = self._links[number]
        link.size += frame.size
        if not frame.size:
            self._dial(slot, number)
            return
        if not frame.is_packet:
            self._sent[number] -= frame.size * _BYTE
            self._arrive(slot + link.ticks, frame)
            return
        end = int(self._queued[number]) + frame.size * _BYTE
        if not link.queue:
            self._head[number] = end
        link.queue.append((end, frame))
        self._queued[number] = end
        self._room[number] -= 1

    def _dial(self, slot: int, number: int) -> None:
        """It takes no time. What has not left the sender is lost."""
        link = self._links[number]
        while link.queue:
            self._deliveries.lose(slot + 1, link.queue.popleft()[1])
        self._queued[number], self._head[number] = self._sent[number], NEVER
        if link.size:
            self._room[number] = -1  # so that the worker is told, whatever it remembers

    def _arrive(self, slot: int, frame: Queued) -> None:
        self._arriving[slot].append(frame)
        self._deliveries.arrive(slot * self._paths.tick, frame)

    def _depart(self, slot: int, number: int) -> None:
        link, sent = self._links[number], int(self._sent[number])
        while link.queue and link.queue[0][0] <= sent:
            frame, ticks, lost = link.queue.popleft()[1], link.ticks, False
            if link.rng is not None:
                lost = link.rng.random() < link.path.loss
                ticks = self._ticks(link.path.latency + link.path.jitter * link.rng.random())
            (self._deliveries.lose if lost else self._arrive)(slot + ticks, frame)
        self._head[number] = link.queue[0][0] if link.queue else NEVER

    def _give_room(self, slot: int) -> None:
        """Just enough for a link not to run dry in a tick, so that packets are made late."""
        room = np.maximum(-((self._queued - self._sent - self._peak) // self._frame), 0)
        changed = ((self._links[i], int(room[i])) for i in np.flatnonzero(room != self._room))
        self._deliveries.give_rooms(slot, [(link.sender, link.receiver, n) for link, n in changed])
        self._room = room

    def _fair_rates(self, busy: np.ndarray, if_backlog: Integers | None = None) -> Integers:
        """For busy links that never run dry; or for one tick, in which some may."""
        uses = self._use_link, self._use_resource, self._capacity
        if if_backlog is not None and (busy & (if_backlog < self._peak)).any():
            rates = max_min(*uses, np.minimum(if_backlog, self._own_limit))
            rates[busy & (rates == 0)] = 1
            return rates
        if not np.array_equal(busy, self._busy):
            self._busy, self._rates = busy, np.maximum(max_min(*uses, busy * self._own_limit), busy)
        return self._rates

    def _ticks(self, seconds: float) -> int:
        return max(1, math.ceil(seconds / self._paths.tick - 1e-6))

    def _a_tick(self, bits_a_second: float) -> int:
        return max(1, int(min(bits_a_second * self._paths.tick * _BYTE / 8, 2**50)))

    def _number(self, sender: str, receiver: str) -> int:
        if (number := self._numbers.get((sender, receiver))) is not None:
            return number
        number = self._numbers[sender, receiver] = len(self._links)
        paths, path = self._paths, self._paths.between(sender, receiver)
        rng = generator(self._seed, "path", sender, receiver) if path.loss or path.jitter else None
        self._links.append(_Link(sender, receiver, path, self._ticks(path.latency), rng))
        shared: dict[Hashable, float] = {cable: paths.capacity(cable) for cable in path.route}
        shared[sender, "upload", ""] = paths.hosts[sender].upload
        shared[receiver, "download", ""] = paths.hosts[receiver].download
        for resource, capacity in shared.items():
            if capacity < math.inf:
                if resource not in self._resources:
                    self._resources[resource] = len(self._resources)
                    self._new_capacity.append(self._a_tick(capacity))
                self._new_uses.append((number, self._resources[resource]))
        own, peak = self._a_tick(path.bandwidth), self._a_tick(paths.peak(sender, receiver))
        self._new_limits.append((min(own, self._fastest), min(peak, self._fastest)))
        return number

    def _add_new_links(self) -> None:
        if not (count := len(self._new_limits)):
            return
        uses = np.array(self._new_uses, np.int64).reshape(-1, 2)
        limits, zeros = np.array(self._new_limits, np.int64), np.zeros(count, np.int64)
        self._use_link = np.append(self._use_link, uses[:, 0])
        self._use_resource = np.append(self._use_resource, uses[:, 1])
        self._capacity = np.append(self._capacity, np.array(self._new_capacity, np.int64))
        self._own_limit = np.append(self._own_limit, limits[:, 0])
        self._peak = np.append(self._peak, limits[:, 1])
        self._queued, self._sent = np.append(self._queued, zeros), np.append(self._sent, zeros)
        self._head = np.append(self._head, zeros + NEVER)
        self._room = np.append(self._room, zeros + 1)  # what a worker assumes of a new link
        self._new_uses, self._new_limits, self._new_capacity = [], [], []
