"""The time as a driver keeps it. A peer only reads it."""

from collections.abc import Callable
from typing import Final

from subspan.protocol import limits

DUE: Final = 1e-7  # a timer is due within so many seconds of its time, whatever rounding did to it
_LONGEST_LEAP = limits.SLOT // 2**24


class Clock:
    """`now` is in seconds, for timers. `slot` is the date that is written on packets.

    This one is shared by the whole swarm, so a packet's date tells it nothing.
    """

    __slots__ = ("now", "slot", "ticks")

    def __init__(self, slot: int = 0) -> None:
        self.now = 0.0
        self.slot = slot
        self.ticks: int | None = None  # the peer's own measure of time, if dates are none

    def advance(self) -> None:
        """The peer is about to send."""

    def witness(self, date: int) -> None:
        """A packet with a later date has come."""


class LamportClock(Clock):
    """One peer's own. A packet's date is above that of every packet that went into it.

    That is all that inference and attacker location ask of a slot, so no two clocks need agree.
    """

    __slots__ = ("_before_use", "_horizon")

    def __init__(
        self,
        slot: int = 0,
        horizon: Callable[[], int] = lambda: limits.SLOT,
        before_use: Callable[[int], None] = lambda _: None,
    ) -> None:
        """No honest peer's date is later than `horizon()`."""
        super().__init__(slot)
        self.ticks = 0
        self._horizon, self._before_use = horizon, before_use

    def advance(self) -> None:
        self._before_use(self.slot + 1)
        self.slot += 1

    def witness(self, date: int) -> None:
        if date <= self._horizon():
            self.slot = min(date, self.slot + _LONGEST_LEAP)
