"""One parent, as the receiver's budget sees it: what it owes, and how well it has paid."""

import math
from typing import Final

from peer.links import Link
from peer.schemes.coded.status import DONE, Status

FIRST_ADVANCE: Final = 0.5  # of its share, what a parent may send while its own rank is still 0


class Supply:
    __slots__ = (
        "advance", "ahead", "arrived", "busy", "changed", "debts", "done", "gap", "generation",
        "heard", "is_source", "last_event", "link", "of_that_date", "paid", "quota", "told_advance",
    )  # fmt: skip

    def __init__(self, link: Link) -> None:
        self.link = link
        self.generation = 0  # it has all of those before this one,
        self.done: tuple[int, ...] = ()  # and these
        self.is_source = False
        self.quota = 0
        self.debts: dict[int, Debt] = {}  # by generation
        self.changed = False  # since it was last told
        self.paid = self.busy = 0.0  # its useful packets of late, and the seconds that they took
        self.last_event = 0.0
        self.advance = self.told_advance = FIRST_ADVANCE
        self.heard = self.of_that_date = self.arrived = 0
        self.gap = 0.0  # while debts are moved: the seconds that it takes for a packet,
        self.ahead = 0  # and what it owes of older generations

    def has(self, generation: int) -> bool:
        return generation < self.generation or (len(self.done) > 0 and generation in self.done)

    def hear(self, status: Status, now: float) -> None:
        before, done = self.generation, self.done
        self.generation, self.is_source, self.done = status.generation, status.is_source, ()
        for index, owed in enumerate(status.owed):
            if owed == DONE:
                self.done += (self.generation + index,)
        if self.generation > before or self.done:
            for generation, debt in self.debts.items():
                if generation >= before and generation not in done and self.has(generation):
                    debt.since, debt.rests_until = now, 0.0
        if status.probe >= max(1, self.heard):
            self.heard, self.of_that_date = status.probe + 1, 0


class Debt:
    """What one parent owes of one generation."""

    __slots__ = ("owed", "rests_until", "since", "supply")

    def __init__(self, supply: Supply, owed: int, now: float) -> None:
        self.supply = supply
        self.owed = owed
        self.since = now  # when the parent last gave cause to wait for it
        self.rests_until = 0.0  # it had nothing new, and needs time to gain some

    def paid_in(self, now: float) -> float:
        """In seconds from now. The parent is taken to stay silent for as long again as it has."""
        silence = now - self.since if self.owed else 0.0
        return silence + (self.supply.ahead + self.owed) * self.supply.gap

    def one_more_paid_in(self, now: float) -> float:
        if self.rests_until > now:
            return math.inf
        return max(self.paid_in(now), self.supply.link.round_trip) + self.supply.gap

    def change(self, count: int, now: float) -> None:
        supply = self.supply
        if not self.owed:
            self.since = now
        self.owed += count
        if not self.owed:  # the wait for it was in vain
            supply.busy += now - max(self.since, supply.last_event)
            supply.last_event = now
        supply.changed = True
