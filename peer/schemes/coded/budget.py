"""The receiver's end: it splits the packets that it lacks among its parents.

The parents together owe a generation's missing packets and no more, so nothing is wasted by all of
them finishing it at once. A debt moves to another parent if that one would pay it clearly sooner.
`crowd.py` has the exception.
"""

import math
from typing import Final

from peer.clocks import DUE
from peer.collector import Collector
from peer.links import Link
from peer.schemes.coded import crowd
from peer.schemes.coded.outflow import scaled
from peer.schemes.coded.supply import FIRST_ADVANCE, Debt, Supply

# These were fitted, as was FIRST_ADVANCE; docs/accuracy.md says on what.
_ADVANCE_UP: Final = 0.03  # added for a useful packet
_ADVANCE_DOWN: Final = 0.7  # a factor for a useless one
_ADVANCE_WORTH_TELLING: Final = 0.25
_SPARE_FOR_A_PARENT: Final = 0.03
_MOST_SPARE: Final = 0.3
_EQUAL_SHARES: Final = 2  # generations' worth of packets, credited to every parent alike
_MEMORY: Final = 0.5  # what is left of a parent's record after each generation
_REST: Final = 0.3  # round trips without new debts, after a useless packet
_SOONER_SHARE: Final = 0.95  # clearly sooner is within this share of the time,
_SOONER_ROUND_TRIPS: Final = 0.6  # less so many round trips


class Split:
    """A generation that is under way, and each parent's part in it."""

    __slots__ = ("debts", "generation", "grew_at", "moves_from")

    def __init__(self, generation: int, now: float) -> None:
        self.generation = generation
        self.debts: list[Debt] = []
        self.grew_at = now
        self.moves_from = now  # when its debts may first move

    def add(self, supply: Supply, owed: int, now: float) -> None:
        debt = supply.debts[self.generation] = Debt(supply, owed, now)
        self.debts.append(debt)

    def owed(self) -> int:
        return sum(debt.owed for debt in self.debts)

    def quickest(self, now: float, within: float) -> Debt | None:
        """The one that would pay another packet soonest, if in less than so many seconds."""
        found = None
        for debt in self.debts:
            if (seconds := debt.one_more_paid_in(now)) < within:
                found, within = debt, seconds
        return found

    def slowest(self, now: float) -> Debt:
        found, longest = self.debts[0], -math.inf
        for debt in self.debts:
            if debt.owed and (seconds := debt.paid_in(now)) > longest:
                found, longest = debt, seconds
        return found


class Budget:
    def __init__(self, file: Collector, spare: float | None) -> None:
        self.supplies: list[Supply] = []
        self.begun: list[Split] = []  # the oldest first
        self.changed = False  # whether any parent may have yet to be told
        self._is_crowded = False
        self._file = file
        self._spare = spare

    def add(self, link: Link, now: float) -> Supply:
        self.supplies.append(supply := Supply(link))
        for split in self.begun:
            split.add(supply, 0, now)
        paid, busy = self.record()
        supply.paid, supply.busy = paid / len(self.supplies), busy / len(self.supplies)
        return supply

    def remove(self, supply: Supply) -> None:
        self.supplies.remove(supply)
        for split in self.begun:
            split.debts.remove(supply.debts.pop(split.generation))

    def record(self) -> tuple[float, float]:
        """All parents' useful packets of late, and the seconds that they took."""
        paid = busy = 0.0
        for supply in self.supplies:
            paid += supply.paid
            busy += supply.busy
        return paid, busy

    def round_trip(self) -> float:
        total = 0.0
        for supply in self.supplies:
            total += supply.link.round_trip
        return total / len(self.supplies)

    def grew_at(self) -> float:
        latest = -math.inf
        for split in self.begun:
            latest = max(latest, split.grew_at)
        return latest

    def newest(self) -> int:
        """The last generation that has begun, or the last before the window."""
        return self.begun[-1].generation if self.begun else self._file.generation - 1

    def split_of(self, generation: int) -> Split | None:
        for split in self.begun:
            if split.generation == generation:
                return split
        return None

    def set_quotas(self) -> None:
        """Of generations that have not begun: to each parent, its share of what was useful."""
        file, supplies = self._file, self.supplies
        self._is_crowded = crowd.is_crowd(len(supplies), file)
        total = file.packets * (1 + self._spare_of(self.newest() + 1))
        weights = [each.paid + _EQUAL_SHARES * file.packets for each in supplies]
        if self._is_crowded:
            trips = [each.link.round_trip for each in supplies]
            weights = crowd.weights(trips, [each.paid for each in supplies], file.packets)
        so_far, given, whole = 0.0, 0, float(sum(weights))
        for place, supply in enumerate(supplies):
            if self._is_crowded:
                supply.advance = -crowd.stagger(place + 1)
            elif supply.advance < 0:
                supply.advance = FIRST_ADVANCE
            so_far += weights[place]
            quota = max(round(total * so_far / whole) - given, 1)
            given += quota
            if quota != supply.quota:
                supply.quota = quota
                supply.changed = self.changed = True

    def begin(self, generation: int, now: float) -> None:
        """This generation and those before it can now be expected."""
        file = self._file
        if self._is_crowded and not file.generation and not self.begun:
            self.set_quotas()  # the near parents' round trips are known by now
        for each in file.open:
            if each <= generation and self.split_of(each) is None:
                self.begun.append(split := Split(each, now))
                if self._is_crowded and file.generation:  # the first shares are only a guess
                    split.moves_from += crowd.ROUND_TRIPS * self.round_trip()
                for supply in self.supplies:
                    split.add(supply, scaled(supply.quota, file, each), now)

    def end(self, generation: int) -> None:
        self.begun = [split for split in self.begun if split.generation != generation]
        for supply in self.supplies:
            supply.debts.pop(generation, None)
            supply.paid *= _MEMORY
            supply.busy *= _MEMORY
        self.set_quotas()

    def credit(self, supply: Supply, generation: int, useful: bool, date: int, now: float) -> None:
        """A packet has come."""
        supply.arrived += 1
        if date > supply.heard:
            supply.heard, supply.of_that_date = date, 0
        supply.of_that_date += date == supply.heard
        if (split := self.split_of(generation)) is None and self._file.is_open(generation):
            self.begin(generation, now)
            split = self.split_of(generation)
        if split is None:
            return
        debt = supply.debts[generation]
        debt.owed = max(0, debt.owed - 1)
        supply.busy += now - max(supply.last_event, debt.since)
        supply.last_event = now
        if useful:
            supply.paid += 1
            split.grew_at = now
            for each, later in supply.debts.items():
                if each >= generation:  # later ones may be waiting for this
                    later.since = now
        if supply.has(generation):
            return
        if not useful:
            rest = _REST * (supply.link.round_trip + supply.busy / (supply.paid + 1))
            debt.rests_until = now + rest
        if not self._is_crowded:
            more, less = min(1.0, supply.advance + _ADVANCE_UP), supply.advance * _ADVANCE_DOWN
            supply.advance = more if useful else less
            if abs(supply.advance - supply.told_advance) >= _ADVANCE_WORTH_TELLING:
                supply.changed = self.changed = True

    def rebalance(self, now: float) -> float:
        """Returns when to do so again, if nothing comes before."""
        moves_from = math.inf
        for split in self.begun:
            moves_from = min(moves_from, split.moves_from)
        if now + DUE < moves_from and all(self._missing(s) <= s.owed() for s in self.begun):
            return moves_from
        paid, busy = self.record()
        usual = busy / paid if busy and paid else min([s.link.round_trip for s in self.supplies])
        for supply in self.supplies:
            supply.gap, supply.ahead = (supply.busy + 2 * usual) / (supply.paid + 2), 0
            if supply.is_source and supply.paid:  # it first sends what nobody has yet
                unbegun = sum(each not in supply.debts for each in self._file.open)
                supply.ahead = unbegun * supply.quota
        for split in self.begun:
            self._share_out(split, now)
            for debt in split.debts:
                debt.supply.ahead += debt.owed
        return now + max(self.round_trip(), now - self.grew_at()) / 2

    def ask_all_who_have(self) -> None:
        """When it is stuck, the judgement of who would be quickest has failed."""
        for split in self.begun:
            having = [debt for debt in split.debts if debt.supply.has(split.generation)]
            for debt in having:
                debt.owed = max(debt.owed, math.ceil(self._missing(split) / len(having)))

    def _missing(self, split: Split) -> int:
        """A generation that is polluted, and so will not decode, is always one short."""
        return max(1, self._file.needed(split.generation) - self._file.held(split.generation))

    def _spare_of(self, generation: int) -> float:
        """With many parents one is likely to be late, which costs time if nothing else follows."""
        file = self._file
        if generation < file.last and not (file.is_stream or self._is_crowded):
            return 0.0
        usual = min(_MOST_SPARE, _SPARE_FOR_A_PARENT * (len(self.supplies) - 1))
        return usual if self._spare is None else self._spare

    def _share_out(self, split: Split, now: float) -> None:
        """Hand out what nobody owes, and then move debts from the slowest to the quickest."""
        missing = self._missing(split)
        unasked = missing - split.owed()
        for _ in range(unasked):
            if (quickest := split.quickest(now, math.inf)) is None:
                return
            quickest.change(1, now)
            self.changed = True
        if now + DUE < split.moves_from:
            return
        spare = self._spare_of(split.generation) * self._file.needed(split.generation)
        surplus = -unasked - int(spare)
        for _ in range(missing + max(0, surplus)):
            slowest = split.slowest(now)
            late_by = slowest.paid_in(now) * _SOONER_SHARE
            late_by -= _SOONER_ROUND_TRIPS * slowest.supply.link.round_trip
            if surplus > 1 and late_by > 0:
                surplus -= 1
            elif (quickest := split.quickest(now, late_by)) is not None:
                quickest.change(1, now)
            else:
                return
            slowest.change(-1, now)
            self.changed = True
