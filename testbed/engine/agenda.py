"""Which of a worker's peers have something to do. In a large swarm most have not."""

import heapq
import math

from peer.clocks import DUE
from peer.drivers.slots import LockStep


class Agenda:
    def __init__(self, slot_seconds: float) -> None:
        self.to_send: dict[LockStep, None] = {}  # sets that keep their order
        self.to_settle: dict[LockStep, None] = {}
        self._slot_seconds = slot_seconds
        self._timers: dict[int, list[LockStep]] = {}
        self._slots: list[int] = []  # those of the timers, as a heap

    @property
    def next_timer(self) -> int | None:
        return self._slots[0] if self._slots else None

    def wake(self, driver: LockStep) -> None:
        self.to_settle[driver] = None

    def senders(self) -> dict[LockStep, None]:
        """Those that have settled, or been called, or have room on a link that they wait for."""
        senders, self.to_send = self.to_send, {}
        senders.update(self.to_settle)
        return senders

    def settlers(self, slot: int) -> list[LockStep]:
        """Those that something has reached, or whose timer is due."""
        woken = self.to_settle
        while self._slots and self._slots[0] <= slot:
            when: int = heapq.heappop(self._slots)
            for driver in self._timers.pop(when):
                if driver.timer == when:
                    driver.timer = None
                    woken[driver] = None
        self.to_send.update(woken)
        self.to_settle = {}
        return [driver for driver in woken if driver.service.up]

    def set_timer(self, driver: LockStep, earliest: int) -> None:
        """Only ever earlier: a peer that wakes too soon just sets it again."""
        if (time := driver.service.wake_at) == math.inf:
            return
        slot = max(earliest, math.ceil((time - DUE) / self._slot_seconds))
        if driver.timer is None or slot < driver.timer:
            driver.timer = slot
            if slot not in self._timers:
                self._timers[slot] = []
                heapq.heappush(self._slots, slot)
            self._timers[slot].append(driver)
