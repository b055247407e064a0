"""Which of a worker's peers have something to do. In a large swarm most have not."""

import heapq
import math
from collections.abc import Mapping

from peer.clocks import DUE
from peer.drivers.slots import LockStep


class Agenda:
    def __init__(self, drivers: Mapping[str, LockStep], slot_seconds: float) -> None:
        self.to_send: dict[str, LockStep] = {}
        self.to_settle: dict[str, LockStep] = {}
        self._drivers = drivers
        self._slot_seconds = slot_seconds
        self._timer_of: dict[str, int] = {}
        self._timers: list[tuple[int, str]] = []

    @property
    def next_timer(self) -> int | None:
        return self._timers[0][0] if self._timers else None

    def wake(self, driver: LockStep) -> None:
        self.to_settle[driver.service.name] = driver

    def senders(self) -> dict[str, LockStep]:
        """Those that have settled, or been called, or have room on a link that they wait for."""
        senders, self.to_send = self.to_send, {}
        senders.update(self.to_settle)
        return senders

    def settlers(self, slot: int) -> list[LockStep]:
        """Those that something has reached, or whose timer is due."""
        timers, woken = self._timers, self.to_settle
        while timers and timers[0][0] <= slot:
            when, name = heapq.heappop(timers)
            if self._timer_of.get(name) == when:
                del self._timer_of[name]
                woken[name] = self._drivers[name]
        self.to_send |= woken
        self.to_settle = {}
        return [driver for driver in woken.values() if driver.service.up]

    def set_timer(self, driver: LockStep, earliest: int) -> None:
        """Only ever earlier: a peer that wakes too soon just sets it again."""
        name, time = driver.service.name, driver.service.wake_at
        if time < math.inf:
            slot = max(earliest, math.ceil((time - DUE) / self._slot_seconds))
            if slot < self._timer_of.get(name, slot + 1):
                self._timer_of[name] = slot
                heapq.heappush(self._timers, (slot, name))
