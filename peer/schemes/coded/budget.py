"""The receiver's end: it splits the packets that it lacks among its parents.

The parents together owe a generation's missing packets and no more, so nothing is wasted by all of
them finishing it at once. A debt moves to another parent if that one would pay it clearly sooner.
`crowd.py` has the exception.
"""

import math
from collections.abc import Collection

from peer.clocks import DUE
from peer.collector import Collector
from peer.links import Link
from peer.schemes.base import Arrival
from peer.schemes.coded import crowd
from peer.schemes.coded.outflow import scaled
from peer.schemes.coded.status import DONE, Status

# These were fitted; docs/accuracy.md says on what.
_FIRST_ADVANCE = 0.5  # of its share, what a parent may send while its own rank is still 0
_ADVANCE_UP, _ADVANCE_DOWN = 0.03, 0.7  # added for a useful packet; a factor for a useless one
_ADVANCE_WORTH_TELLING = 0.25
_SPARE_FOR_A_PARENT, _MOST_SPARE = 0.03, 0.3
_EQUAL_SHARES = 2  # generations' worth of packets, credited to every parent alike
_MEMORY = 0.5  # what is left of a parent's record after each generation
_REST = 0.3  # round trips without new debts, after a useless packet
_CLEARLY_SOONER = 0.95, 0.6  # than this share of the time, less so many round trips


class Supply:
    """One parent: what it owes, and how well it has paid."""

    __slots__ = (
        "advance", "arrived", "busy", "done", "generation", "heard", "is_source", "last_event",
        "link", "of_that_date", "owed", "paid", "quota", "rests_until", "since", "told_advance",
    )  # fmt: skip

    def __init__(self, link: Link) -> None:
        self.link = link
        self.generation = 0  # it has all of those before this one,
        self.done: Collection[int] = ()  # and these
        self.is_source = False
        self.quota = 0
        self.owed: dict[int, int] = {}  # by generation, as are the next two
        self.since: dict[int, float] = {}  # when it last gave cause to wait for it
        self.rests_until: dict[int, float] = {}  # it had nothing new, and needs time to gain some
        self.paid = self.busy = 0.0  # its useful packets of late, and the seconds that they took
        self.last_event = 0.0
        self.advance = self.told_advance = _FIRST_ADVANCE
        self.heard = self.of_that_date = self.arrived = 0

    def has(self, generation: int) -> bool:
        return generation < self.generation or generation in self.done

    def hear(self, status: Status, now: float) -> None:
        first, before, done = status.generation, self.generation, self.done
        self.generation, self.is_source, self.done = first, status.is_source, ()
        if DONE in status.owed:
            self.done = [first + i for i, owed in enumerate(status.owed) if owed == DONE]
        for generation in self.owed:
            if generation >= before and generation not in done and self.has(generation):
                self.since[generation] = now
                self.rests_until.pop(generation, None)
        if status.probe >= max(1, self.heard):
            self.heard, self.of_that_date = status.probe + 1, 0


class Budget:
    def __init__(self, file: Collector, spare: float | None) -> None:
        self.supplies: dict[Link, Supply] = {}
        self.begun: dict[int, float] = {}  # the generations under way, and when each last grew
        self.changed: set[Link] = set()  # parents that have yet to be told
        self.is_crowded = False
        self._moves_from: dict[int, float] = {}  # by generation, when its debts may first move
        self._file = file
        self._spare = spare

    def add(self, link: Link, now: float) -> None:
        supply = self.supplies[link] = Supply(link)
        supply.owed, supply.since = dict.fromkeys(self.begun, 0), dict.fromkeys(self.begun, now)
        supply.paid = sum(each.paid for each in self.supplies.values()) / len(self.supplies)
        supply.busy = sum(each.busy for each in self.supplies.values()) / len(self.supplies)

    def set_quotas(self) -> None:
        """Of generations that have not begun: to each parent, its share of what was useful."""
        file, supplies = self._file, self.supplies.values()
        self.is_crowded = crowd.is_crowd(len(supplies), file.manifest)
        upcoming = max(self.begun, default=file.generation - 1) + 1
        total = file.manifest.packets * (1 + self._spare_of(upcoming))
        weights = [each.paid + _EQUAL_SHARES * file.manifest.packets for each in supplies]
        if self.is_crowded:
            trips = [link.round_trip for link in self.supplies]
            weights = crowd.weights(trips, [each.paid for each in supplies], file.manifest.packets)
        for place, supply in enumerate(supplies, 1):
            if self.is_crowded:
                supply.advance = -crowd.stagger(place)
            elif supply.advance < 0:
                supply.advance = _FIRST_ADVANCE
        so_far, given, whole = 0.0, 0, sum(weights)
        for supply, weight in zip(supplies, weights, strict=True):
            so_far += weight
            quota = max(round(total * so_far / whole) - given, 1)
            given += quota
            if quota != supply.quota:
                supply.quota = quota
                self.changed.add(supply.link)

    def begin(self, generation: int, now: float) -> None:
        """This generation and those before it can now be expected."""
        if self.is_crowded and not self._file.generation and not self.begun:
            self.set_quotas()  # the near parents' round trips are known by now
        for each in self._file.open:
            if each <= generation and each not in self.begun:
                self.begun[each] = now
                self._moves_from[each] = now
                if self.is_crowded and self._file.generation:  # the first shares are only a guess
                    self._moves_from[each] += crowd.ROUND_TRIPS * self.round_trip()
                for supply in self.supplies.values():
                    supply.owed[each] = scaled(supply.quota, self._file, each)
                    supply.since[each] = now

    def end(self, generation: int) -> None:
        self.begun.pop(generation, None)
        self._moves_from.pop(generation, None)
        for supply in self.supplies.values():
            supply.owed.pop(generation, None)
            supply.since.pop(generation, None)
            supply.rests_until.pop(generation, None)
            supply.paid *= _MEMORY
            supply.busy *= _MEMORY
        self.set_quotas()

    def credit(self, supply: Supply, packet: Arrival, now: float) -> None:
        generation = packet.generation
        supply.arrived += 1
        if packet.date > supply.heard:
            supply.heard, supply.of_that_date = packet.date, 0
        supply.of_that_date += packet.date == supply.heard
        if generation not in self.begun and generation in self._file.open:
            self.begin(generation, now)
        if generation not in self.begun:
            return
        supply.owed[generation] = max(0, supply.owed[generation] - 1)
        supply.busy += now - max(supply.last_event, supply.since[generation])
        supply.last_event = now
        if packet.useful:
            supply.paid += 1
            self.begun[generation] = now
            for each in supply.since:
                if each >= generation:  # later ones may be waiting for this
                    supply.since[each] = now
        elif not supply.has(generation):
            rest = _REST * (supply.link.round_trip + supply.busy / (supply.paid + 1))
            supply.rests_until[generation] = now + rest
        if not self.is_crowded and not supply.has(generation):
            more = packet.useful
            supply.advance = (
                min(1, supply.advance + _ADVANCE_UP) if more else supply.advance * _ADVANCE_DOWN
            )
            if abs(supply.advance - supply.told_advance) >= _ADVANCE_WORTH_TELLING:
                self.changed.add(supply.link)

    def round_trip(self) -> float:
        return sum(link.round_trip for link in self.supplies) / len(self.supplies)

    def rebalance(self, now: float) -> float:
        """Returns when to do so again, if nothing comes before."""
        supplies, moves_from = list(self.supplies.values()), min(self._moves_from.values())
        if now + DUE < moves_from and not any(
            self._missing(generation) > sum([each.owed[generation] for each in supplies])
            for generation in self.begun
        ):
            return moves_from
        paid, busy = sum(each.paid for each in supplies), sum(each.busy for each in supplies)
        usual = busy / paid if busy and paid else min(each.link.round_trip for each in supplies)
        gaps = {each: (each.busy + 2 * usual) / (each.paid + 2) for each in supplies}
        ahead = dict.fromkeys(supplies, 0)  # what each owes of older generations
        for supply in supplies:
            if supply.is_source and supply.paid:  # it first sends what nobody has yet
                unbegun = sum(each not in self.begun for each in self._file.open)
                ahead[supply] = unbegun * supply.quota
        for generation in sorted(self.begun):
            self._split(generation, now, gaps, ahead)
            for supply in supplies:
                ahead[supply] += supply.owed[generation]
        return now + max(self.round_trip(), now - max(self.begun.values())) / 2

    def ask_all_who_have(self, generation: int) -> None:
        """When it is stuck, the judgement of who would be quickest has failed."""
        having = [each for each in self.supplies.values() if each.has(generation)]
        for supply in having:
            part = math.ceil(self._missing(generation) / len(having))
            supply.owed[generation] = max(supply.owed[generation], part)

    def _missing(self, generation: int) -> int:
        """A generation that is polluted, and so will not decode, is always one short."""
        return max(1, self._file.needed(generation) - self._file.held(generation))

    def _spare_of(self, generation: int) -> float:
        """With many parents one is likely to be late, which costs time if nothing else follows."""
        manifest = self._file.manifest
        if generation + 1 < manifest.generations and not (manifest.messages or self.is_crowded):
            return 0.0
        usual = min(_MOST_SPARE, _SPARE_FOR_A_PARENT * (len(self.supplies) - 1))
        return usual if self._spare is None else self._spare

    def _split(
        self, generation: int, now: float, gaps: dict[Supply, float], ahead: dict[Supply, int]
    ) -> None:
        """Hand out what nobody owes, and then move debts from the slowest to the quickest."""

        def pays_by(supply: Supply) -> float:
            """In seconds from now. It is taken to stay silent for as long again as it has been."""
            owed = supply.owed[generation]
            silence = now - supply.since[generation] if owed else 0.0
            return silence + (ahead[supply] + owed) * gaps[supply]

        def would_pay_by(supply: Supply) -> float:
            if supply.rests_until.get(generation, 0.0) > now:
                return math.inf
            return max(pays_by(supply), supply.link.round_trip) + gaps[supply]

        def move(supply: Supply, count: int) -> None:
            if not supply.owed[generation]:
                supply.since[generation] = now
            supply.owed[generation] += count
            if not supply.owed[generation]:  # the wait for it was in vain
                supply.busy += now - max(supply.since[generation], supply.last_event)
                supply.last_event = now
            self.changed.add(supply.link)

        missing, spare = self._missing(generation), self._spare_of(generation)
        unasked = missing - sum(each.owed[generation] for each in gaps)
        for _ in range(unasked):
            if would_pay_by(quickest := min(gaps, key=would_pay_by)) == math.inf:
                return
            move(quickest, 1)
        if now + DUE < self._moves_from[generation]:
            return
        surplus = -unasked - int(spare * self._file.needed(generation))
        share, round_trips = _CLEARLY_SOONER
        for _ in range(missing + max(0, surplus)):
            slowest = max((each for each in gaps if each.owed[generation]), key=pays_by)
            late_by = pays_by(slowest) * share - round_trips * slowest.link.round_trip
            if surplus > 1 and late_by > 0:
                surplus -= 1
            elif would_pay_by(quickest := min(gaps, key=would_pay_by)) < late_by:
                move(quickest, 1)
            else:
                return
            move(slowest, -1)
