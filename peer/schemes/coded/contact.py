"""One neighbour in the coded schedule: the link's two ends, and the statuses that it is sent."""

import math
from typing import Final

from peer.collector import Collector
from peer.links import Link
from peer.schemes.coded.outflow import Outflow
from peer.schemes.coded.status import DONE, Status
from peer.schemes.coded.supply import Supply
from subspan.protocol import limits
from subspan.protocol.frames import Want

GREETING: Final = limits.SLOT - 2  # a `Want` for a generation that no file has


class Contact:
    __slots__ = ("asking", "greeted", "is_urgent", "link", "out", "probing", "supply", "told_at")

    def __init__(self, link: Link, *, greeted: bool) -> None:
        self.link = link
        self.supply: Supply | None = None  # of a parent
        self.out: Outflow | None = None  # to a child
        self.greeted = greeted  # whether it is known to read a status
        self.is_urgent = False  # it is to be sent a status now,
        self.asking = False  # which asks for one in return,
        self.probing = False  # or for an account of the packets on their way
        self.told_at = -math.inf

    def greet(self) -> None:
        self.greeted = True
        if self.out is not None:
            self.out.is_plain = False

    def is_overdue(self, now: float) -> bool:
        """Whether the last status should have had its effect by now."""
        return now > self.told_at + 3 * self.link.round_trip

    def tell(self, file: Collector, begun: int, is_source: bool, now: float) -> None:
        """`begun` is the last generation that the budget has split."""
        if self.greeted:
            self.link.tell(self._status(file, begun, is_source))
        elif self.is_urgent:
            self.link.tell(Want(GREETING))
            self.link.tell(Want(file.generation))
        self.is_urgent = self.asking = self.probing = False
        self.told_at = now
        if self.supply is not None:
            self.supply.changed = False

    def _status(self, file: Collector, begun: int, is_source: bool) -> Status:
        supply, out = self.supply or Supply(self.link), self.out
        supply.told_advance = supply.advance
        end = min(max(file.newest, begun) + 1, file.generation + file.window)
        owed = []
        for each in range(file.generation, end):
            debt = supply.debts.get(each)
            owed.append(DONE if file.is_finished(each) else debt.owed if debt else supply.quota)
        # A parent cannot tell that its first packets were all lost, until it is asked.
        is_silent = not supply.arrived and supply.has(file.generation) and not file.complete
        return Status(
            file.generation,
            owed,
            supply.quota,
            file.window,
            round(100 * supply.advance),
            supply.heard,
            supply.of_that_date,
            supply.arrived,
            is_source,
            self.asking or is_silent,
            out.flight[-1][0] if self.probing and out is not None and out.flight else 0,
        )
