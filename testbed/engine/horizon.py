"""The latest date that an honest peer can have reached on the free clock.

A peer's clock jumps to the dates that it hears, and the run's clock follows the peers'. Each peer
adds only 1 for each of its own turns, which bounds them all. A later date is a lie, and is ignored.
"""

import time


class Horizon:
    def __init__(self, peers: int, slot_seconds: float | None) -> None:
        """With no `slot_seconds` there is no real time, and each peer has one turn in a slot."""
        self._peers = peers
        self._slot_seconds = slot_seconds
        self._slot = 0
        self._began = self._previous_began = time.monotonic()

    def begin(self, slot: int) -> None:
        """The run's clock is at least every date that was reached when the last slot began."""
        self._slot = slot
        self._previous_began, self._began = self._began, time.monotonic()

    def latest(self) -> int:
        turns = 1
        if self._slot_seconds is not None:  # a peer's turns are at least half of that apart
            turns += int(2 * (time.monotonic() - self._previous_began) / self._slot_seconds)
        return self._slot + turns * self._peers
