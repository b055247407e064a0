"""What workers are to be told in ticks to come, and the time that peers spend on each packet."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping

from testbed.engine.orders import Queued, Traffic

NEVER = 2**62


class Deliveries:
    def __init__(self, worker_of: Mapping[str, int], tick: float, processing: float) -> None:
        self._worker_of = worker_of
        workers = set(worker_of.values())
        self._only_worker = workers.pop() if len(workers) == 1 else None
        self._tick = tick
        self._processing = processing
        self._taken = -1
        self._due: dict[int, dict[int, Traffic]] = {}
        self._slots: list[int] = []
        self._unprocessed: dict[int, list[tuple[float, Queued]]] = defaultdict(list)
        self._busy_until: dict[str, float] = defaultdict(float)

    def slot_at(self, seconds: float) -> int:
        """The tick in which that time lies, or else the first that has not begun."""
        slot = math.ceil(seconds / self._tick - 1e-6)
        return slot if slot > self._taken else self._taken + 1

    def arrive(self, seconds: float, frame: Queued) -> None:
        slot = self.slot_at(seconds)
        if self._processing:
            self._workers(slot)
            self._unprocessed[slot].append((seconds, frame))
        else:
            self._traffic(slot, frame.sender).arrive.append(frame.id)

    def arrive_all(self, arrivals: list[tuple[float, Queued]]) -> None:
        for seconds, frame in arrivals:
            self.arrive(seconds, frame)

    def lose(self, slot: int, frame: Queued) -> None:
        self._traffic(slot, frame.sender).lose.append(frame.id)

    def give_rooms(self, slot: int, rooms: list[tuple[str, str, int]]) -> None:
        """Each is a sender, a receiver, and the packets that their link can take."""
        if rooms and self._only_worker is not None:
            self._traffic(slot, rooms[0][0]).room += rooms
            return
        for room in rooms:
            self._traffic(slot, room[0]).room.append(room)

    def next_slot(self) -> int:
        return self._slots[0] if self._slots else NEVER

    def take(self, slot: int) -> dict[int, Traffic]:
        self._process(slot)
        self._taken = slot
        if self._slots and self._slots[0] == slot:
            heapq.heappop(self._slots)
        return self._due.pop(slot, {})

    def _process(self, slot: int) -> None:
        """A peer has one core. A notice costs it nothing, but waits for its turn."""
        arrivals = self._unprocessed.pop(slot, [])
        arrivals.sort(key=lambda each: (each[0], each[1].sender, each[1].id))
        for seconds, frame in arrivals:
            start = max(seconds, self._busy_until[frame.receiver])
            done = self._busy_until[frame.receiver] = start + self._processing * frame.is_packet
            self._traffic(max(slot, self.slot_at(done)), frame.sender).arrive.append(frame.id)

    def _workers(self, slot: int) -> dict[int, Traffic]:
        if (workers := self._due.get(slot)) is None:
            workers = self._due[slot] = {}
            heapq.heappush(self._slots, slot)
        return workers

    def _traffic(self, slot: int, sender: str) -> Traffic:
        workers = self._workers(slot)
        worker = self._worker_of[sender] if self._only_worker is None else self._only_worker
        if (traffic := workers.get(worker)) is None:
            traffic = workers[worker] = Traffic()
        return traffic
