"""Coding with several generations in flight. The paper has one; this schedule is ours.

Feedback on each packet comes too late when a round trip is as long as the transfer, so it rests on
budgets instead:

- A receiver splits the packets that it lacks among its parents (`budget.py`).
- A parent sends part of its share at once, and the rest as its own rank grows, so that the share is
  not spent while it knows little (`outflow.py`).
- The source first sends n packets of each generation over all its links together.
"""

import math
from collections import defaultdict
from typing import Any

from peer.clocks import DUE
from peer.links import Link
from peer.schemes.base import Arrival, Mix, Piece, Scheme
from peer.schemes.coded import status
from peer.schemes.coded.budget import Budget, Supply
from peer.schemes.coded.outflow import Outflow
from peer.schemes.coded.status import DONE, Status
from peer.schemes.coded.uncoded import Uncoded
from subspan.plugins.registry import register
from subspan.protocol import limits
from subspan.protocol.frames import Need, Poll, Want

GREETING = limits.SLOT - 2  # a `Want` for a generation that no file has
_LOOKS_A_GENERATION = 8  # at the budget, besides those for a useless packet or a notice
_LEAST_TIMEOUT = 0.2  # seconds
_MOST_DOUBLINGS = 4


@register("coded")
class Coded(Scheme):
    recodes = True
    Options = status.Options
    Notice = Status

    def start(self) -> None:
        self._budget = Budget(self.file, self.options.spare)
        self._outflows: dict[Link, Outflow] = {}
        self._injected: defaultdict[int, float] = defaultdict(float)  # over all the source's links
        self._uncoded = Uncoded(self.file) if self.options.uncoded else None
        self._ungreeted: set[Link] = set()
        self._plain: set[Link] = set()  # children that are sent packets as in the paper
        self._urgent: set[Link] = set()  # to be sent a status now
        self._asking: set[Link] = set()
        self._probing: set[Link] = set()
        self._told_at: dict[Link, float] = {}  # when each was last sent a status
        self._news = 0  # packets since the budget was last looked at
        self._look_at = self._retry_at = self._probe_at = math.inf
        self._newest: int | None = None  # generation, when the links were last looked at
        self._retries = 0
        self._relinked = False

    def linked(self, link: Link) -> None:
        if link.is_parent:
            self._budget.add(link, self.now)
        if link.is_child:
            window = 1 if self.options.greet else self.file.window
            self._outflows[link] = Outflow(link, self.file, window)
        if self.options.greet:
            self._ungreeted.add(link)
        self._asking.add(link)
        self._urgent.add(link)
        self._relinked = True

    def unlinked(self, link: Link) -> None:
        for table in self._budget.supplies, self._outflows, self._told_at:
            table.pop(link, None)
        for group in self._ungreeted, self._plain, self._asking, self._probing:
            group.discard(link)
        self._budget.changed.discard(link)
        if self._uncoded is not None:
            self._uncoded.forget(link.name)
        self._relinked = True

    def received(self, link: Link, packet: Arrival) -> None:
        supply = self._budget.supplies[link]
        self._budget.credit(supply, packet, self.now)
        self._news += 1 if packet.useful else self.file.manifest.packets
        if packet.useful:
            if self._retries:
                self._retries, self._retry_at = 0, math.inf
            if link.is_child:
                self._outflows[link].note_got(packet.generation)
            if self._uncoded is not None and packet.number is not None:
                fresh = packet.number if supply.is_source else None
                self._uncoded.note(packet.generation, fresh, self.now)
        elif packet.generation not in self.file.open and self._is_overdue(link):
            self._urgent.add(link)

    def heard(self, link: Link, notice: Any) -> None:
        out, supply = self._outflows.get(link), self._budget.supplies.get(link)
        if isinstance(notice, Status):
            self._ungreeted.discard(link)
            self._plain.discard(link)
            self.links.note_wants(link, notice.generation)
            if out is not None:
                out.hear(notice)
            if supply is not None:
                supply.hear(notice, self.now)
                self._news += self.file.manifest.packets
            if notice.asks and out is not None and out.flight:
                self._probing.add(link)
            if notice.asks or notice.probe:
                self._urgent.add(link)
        elif isinstance(notice, Want) and notice.generation == GREETING:
            self._ungreeted.discard(link)
            self._plain.discard(link)
            self._asking.add(link)
            self._urgent.add(link)
        elif isinstance(notice, Want | Need):
            if link in self._ungreeted:
                self._plain.add(link)
                self.file.keep_padding()
            if notice.generation <= self.file.manifest.generations:
                self.links.note_wants(link, notice.generation)
        elif isinstance(notice, Poll):
            self._urgent.add(link)

    def finished(self, generation: int) -> None:
        self._budget.end(generation)
        self._urgent.update(self.links.by_name.values())
        self._newest = None
        self._news += self.file.manifest.packets

    def discarded(self, generation: int) -> None:
        self._news += self.file.manifest.packets
        for out in self._outflows.values():
            out.start_again(generation)

    def starved(self) -> None:
        self._asking.update(self.links.parents)
        self._urgent.update(self.links.parents)

    def update(self) -> None:
        budget, file, now = self._budget, self.file, self.now + DUE
        if self._relinked:
            self._relinked, self._news = False, file.manifest.packets
            budget.set_quotas()
        if budget.supplies and not file.complete:
            if self._news * _LOOKS_A_GENERATION >= file.manifest.packets or self._look_at <= now:
                self._look()
            if self._retry_at <= now:
                self._retry()
            elif self._retry_at == math.inf and budget.begun:
                self._retry_at = self.now + _LEAST_TIMEOUT
            self.wake_at(min(self._look_at, self._retry_at))
        if self._probe_at < math.inf:
            self._probe(now)
        if self._urgent or budget.changed:
            self._send_statuses()

    def ready_links(self) -> list[Link]:
        if self._newest != self.file.newest:  # a generation has begun or ended
            self._newest = self.file.newest
            for out in self._outflows.values():
                out.nothing_until = 0
        if self._plain or self.options.paper_first:
            return super().ready_links()
        version = self.file.version
        return [out.link for out in self._outflows.values() if out.nothing_until <= version]

    def ready(self, link: Link) -> bool:
        if self._goes_as_in_the_paper(link):
            return self.file.held(link.wants) > 0 and not (self.waiting and link.wants == 0)
        return self._outflows[link].nothing_until <= self.file.version

    def choose(self, link: Link) -> Mix | Piece | None:
        out = self._outflows[link]
        if self._goes_as_in_the_paper(link):
            return Mix(link.wants)
        wanted = out.generations()
        generations = wanted[1:] if self.waiting and not link.wants else wanted
        choice = self._sure_to_be_new(out, generations)
        if choice is None and self._uncoded is not None:
            pauses = [(each, self._uncoded.mix_from(each, out, self.now)) for each in generations]
            if held_back := next((each for each in pauses if each[1] > self.now + DUE), None):
                self.wake_at(held_back[1])
                generations = range(generations.start, held_back[0])
        if choice is None and (generation := out.pick(generations)) is not None:
            choice = Mix(generation)
            if self._uncoded is not None:
                self._uncoded.note_mix(generation, out)
        if choice is not None:
            out.note_sent(choice.generation, self.date)
            out.probe_at = math.inf
        elif generations != wanted:  # some are held back
            out.nothing_until = 0
        else:
            if self._uncoded is not None:  # any new row may be one to pass on
                out.nothing_until = self.file.version + 1
            if out.delivery < 1 and out.flight and out.probe_at == math.inf:
                out.probe_at = self.now + link.round_trip / 4
                self._probe_at = min(self._probe_at, out.probe_at)
                self.wake_at(out.probe_at)
        return choice

    def _goes_as_in_the_paper(self, link: Link) -> bool:
        return link in self._plain or (self.options.paper_first and not link.wants)

    def _sure_to_be_new(self, out: Outflow, generations: range) -> Mix | Piece | None:
        """Until n packets have left the source, each is new to the whole swarm."""
        if self._uncoded is not None and out.link in self._ungreeted and self._uncoded.is_long:
            return None  # a newcomer drops what comes before it has been told of its neighbours
        if self._uncoded is not None and not self.is_source:
            return self._uncoded.pass_on(out, generations)
        for generation in filter(self.file.publishes, generations):
            count = self._injected[generation]
            if count < self.file.needed(generation) and out.may_use(generation):
                if self._uncoded is None:
                    self._injected[generation] += out.delivery
                    return Mix(generation)
                others = (each for link, each in self._outflows.items() if link not in self._plain)
                if not count and self._uncoded.holds_back(generation, others, self.now):
                    return None
                self._injected[generation] += 1
                self._uncoded.note(generation, None, self.now)
                return Piece(generation, int(count))
        return None

    def _probe(self, now: float) -> None:
        """Ask which packets have come, on lossy links that have fallen idle."""
        for link, out in self._outflows.items():
            if out.probe_at <= now:
                out.probe_at = math.inf
                self._probing.add(link)
                self._urgent.add(link)
        self._probe_at = min((out.probe_at for out in self._outflows.values()), default=math.inf)
        self.wake_at(self._probe_at)

    def _look(self) -> None:
        budget, first = self._budget, self.file.generation
        may_begin = first not in budget.begun and not self.file.caught_up
        if may_begin and any(each.has(first) for each in budget.supplies.values()):
            budget.begin(first, self.now)
        self._news = 0
        self._look_at = budget.rebalance(self.now) if budget.begun else math.inf

    def _retry(self) -> None:
        """Nothing useful has come for a while: packets or notices may have been lost."""
        begun, self._retry_at = self._budget.begun, math.inf
        if not begun:
            return
        if not self._retries and (due := max(begun.values()) + self._timeout()) > self.now + DUE:
            self._retry_at = due
            return
        for generation in begun:
            self._budget.ask_all_who_have(generation)
        self.starved()
        self._retries += 1
        # With jitter, lest every retry fall in a periodic outage.
        self._retry_at = self.now + self._timeout() * (0.5 + self.rng.random())

    def _timeout(self) -> float:
        supplies = self._budget.supplies.values()
        gap = sum(each.busy for each in supplies) / max(1, sum(each.paid for each in supplies))
        seconds = max(_LEAST_TIMEOUT, 3 * self._budget.round_trip() + 2 * gap)
        return seconds * 2.0 ** min(self._retries, _MOST_DOUBLINGS)

    def _is_overdue(self, link: Link) -> bool:
        """Whether the last status should have had its effect by now."""
        return self.now > self._told_at.get(link, -math.inf) + 3 * link.round_trip

    def _send_statuses(self) -> None:
        due = self._urgent | self._budget.changed
        for link in [each for each in self.links.by_name.values() if each in due]:
            if link not in self._urgent:
                quiet_until = self._told_at.get(link, -math.inf) + link.round_trip
                if quiet_until > self.now + DUE:
                    self.wake_at(quiet_until)
                    continue
            self._budget.changed.discard(link)
            self._told_at[link] = self.now
            if link not in self._ungreeted:
                link.tell(self._status(link))
            elif link in self._urgent:
                link.tell(Want(GREETING))
                link.tell(Want(self.file.generation))
        for group in self._urgent, self._asking, self._probing:
            group.clear()

    def _status(self, link: Link) -> Status:
        file, out = self.file, self._outflows.get(link)
        supply = self._budget.supplies.get(link) or Supply(link)
        supply.told_advance = supply.advance
        last = min(max(file.newest, *self._budget.begun, -1), file.generation + file.window - 1)
        owed = [
            DONE if file.is_finished(each) else supply.owed.get(each, supply.quota)
            for each in range(file.generation, last + 1)
        ]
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
            self.is_source and not file.manifest.messages,
            link in self._asking or is_silent,
            out.flight[-1][0] if out and out.flight and link in self._probing else 0,
        )
