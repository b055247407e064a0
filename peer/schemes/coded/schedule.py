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
from typing import Any, ClassVar, Final

from peer.clocks import DUE
from peer.collector import Collector
from peer.links import Link, Links
from peer.schemes.base import Arrival, Mix, Piece, Scheme, mix_of
from peer.schemes.coded import status
from peer.schemes.coded.budget import Budget
from peer.schemes.coded.contact import GREETING, Contact
from peer.schemes.coded.outflow import Outflow
from peer.schemes.coded.status import Status
from peer.schemes.coded.uncoded import Uncoded
from subspan.plugins.registry import register
from subspan.protocol.frames import Need, Poll, Want

_LOOKS_A_GENERATION: Final = 8  # at the budget, besides those for a useless packet or a notice
_LEAST_TIMEOUT: Final = 0.2  # seconds
_MOST_DOUBLINGS: Final = 4


class Coded(Scheme):
    recodes: ClassVar[bool] = True
    Options: ClassVar[Any] = status.Options
    Notice: ClassVar[Any] = Status
    file: Collector  # declared again, for the compiled class to hold
    links: Links

    def start(self) -> None:
        self._clock = self.links.clock
        self._budget = Budget(self.file, self.options.spare)
        self._contacts: dict[Link, Contact] = {}
        self._by_name: list[Contact] = []
        self._outflows: list[Outflow] = []
        self._injected: defaultdict[int, float] = defaultdict(float)  # over all the source's links
        self._uncoded = Uncoded(self.file) if self.options.uncoded else None
        self._paper_first: bool = self.options.paper_first
        self._is_urgent = False  # whether any contact is
        self._has_met_plain = False
        self._news = 0  # packets since the budget was last looked at
        self._look_at = self._retry_at = self._probe_at = math.inf
        self._newest: int | None = None  # generation, when the links were last looked at
        self._retries = 0
        self._relinked = False

    def linked(self, link: Link) -> None:
        contact = self._contacts[link] = Contact(link, greeted=not self.options.greet)
        if link.is_parent:
            contact.supply = self._budget.add(link, self._clock.now)
        if link.is_child:
            contact.out = Outflow(link, self.file, self.file.window if contact.greeted else 1)
            self._outflows.append(contact.out)
        self._urge(contact).asking = self._relinked = True

    def unlinked(self, link: Link) -> None:
        contact = self._contacts.pop(link)
        if contact.supply is not None:
            self._budget.remove(contact.supply)
        if contact.out is not None:
            self._outflows.remove(contact.out)
        if self._uncoded is not None:
            self._uncoded.forget(link.name)
        self._relinked = True

    def received(self, link: Link, packet: Arrival) -> None:
        contact, now = self._contacts[link], self._clock.now
        generation, number, useful, date = packet
        assert contact.supply is not None
        self._budget.credit(contact.supply, generation, useful, date, now)
        self._news += 1 if useful else self.file.packets
        if useful:
            if self._retries:
                self._retries, self._retry_at = 0, math.inf
            if contact.out is not None:
                contact.out.note_got(generation)
            if self._uncoded is not None and number is not None:
                self._uncoded.note(generation, number if contact.supply.is_source else None, now)
        elif not self.file.is_open(generation) and contact.is_overdue(now):
            self._urge(contact)

    def heard(self, link: Link, notice: Any) -> None:
        contact, kind = self._contacts[link], type(notice)
        if kind is Status:
            self._hear_status(contact, notice)
        elif kind is Want and notice.generation == GREETING:
            contact.greet()
            self._urge(contact).asking = True
        elif kind is Want or kind is Need:
            if not contact.greeted:
                self.file.keep_padding()
                if contact.out is not None:
                    contact.out.is_plain = True
                    self._has_met_plain = True
            if notice.generation <= self.file.last + 1:
                self.links.note_wants(link, notice.generation)
        elif kind is Poll:
            self._urge(contact)

    def finished(self, generation: int) -> None:
        self._budget.end(generation)
        for contact in self._contacts.values():
            self._urge(contact)
        self._newest = None
        self._news += self.file.packets

    def discarded(self, generation: int) -> None:
        self._news += self.file.packets
        for out in self._outflows:
            out.start_again(generation)

    def starved(self) -> None:
        for link in self.links.parents:
            self._urge(self._contacts[link]).asking = True

    def update(self) -> None:
        budget, file, now = self._budget, self.file, self._clock.now + DUE
        if self._relinked:
            self._relinked, self._news = False, file.packets
            self._by_name = [self._contacts[link] for link in self.links.by_name.values()]
            budget.set_quotas()
        if budget.supplies and not file.complete:
            if self._news * _LOOKS_A_GENERATION >= file.packets or self._look_at <= now:
                self._look()
            if self._retry_at <= now:
                self._retry()
            elif self._retry_at == math.inf and budget.begun:
                self._retry_at = self._clock.now + _LEAST_TIMEOUT
            self.wake_at(min(self._look_at, self._retry_at))
        if self._probe_at < math.inf:
            self._probe(now)
        if self._is_urgent or budget.changed:
            self._send_statuses()

    def ready_links(self) -> list[Link]:
        if self._newest != self.file.newest:  # a generation has begun or ended
            self._newest = self.file.newest
            for out in self._outflows:
                out.nothing_until = 0
        if self._paper_first or self._has_met_plain:
            return [link for link in self.links.children if self.ready(link)]
        version = self.file.version
        return [out.link for out in self._outflows if out.nothing_until <= version]

    def ready(self, link: Link) -> bool:
        out = self._contacts[link].out
        assert out is not None
        if self._goes_as_in_the_paper(out):
            return self.file.held(link.wants) > 0 and not (link.wants == 0 and self.waiting)
        return out.nothing_until <= self.file.version

    def choose(self, link: Link) -> Mix | Piece | None:
        contact, now = self._contacts[link], self._clock.now
        out = contact.out
        assert out is not None
        if self._goes_as_in_the_paper(out):
            return mix_of(link.wants)
        first, end = link.wants, out.end()
        is_held_back = not first and end > 0 and self.waiting
        first += is_held_back
        choice = self._sure_to_be_new(contact, out, first, end)
        if choice is None and self._uncoded is not None:
            pause = self._uncoded.pause(out, first, end, now)
            if pause is not None:
                end, until = pause
                self.wake_at(until)
                is_held_back = True
        if choice is None and (generation := out.pick(first, end)) is not None:
            choice = mix_of(generation)
            if self._uncoded is not None:
                self._uncoded.note_mix(generation, out)
        if choice is not None:
            out.note_sent(choice.generation, self._clock.slot)
            out.probe_at = math.inf
        elif is_held_back:
            out.nothing_until = 0
        else:
            self._fall_idle(out)
        return choice

    def _urge(self, contact: Contact) -> Contact:
        """It is to be sent a status now."""
        contact.is_urgent = self._is_urgent = True
        return contact

    def _hear_status(self, contact: Contact, notice: Status) -> None:
        contact.greet()
        self.links.note_wants(contact.link, notice.generation)
        if contact.out is not None:
            contact.out.hear(notice)
            if notice.asks and contact.out.flight:
                contact.probing = True
        if contact.supply is not None:
            contact.supply.hear(notice, self._clock.now)
            self._news += self.file.packets
        if notice.asks or notice.probe:
            self._urge(contact)

    def _goes_as_in_the_paper(self, out: Outflow) -> bool:
        return out.is_plain or (self._paper_first and not out.link.wants)

    def _sure_to_be_new(
        self, contact: Contact, out: Outflow, first: int, end: int
    ) -> Mix | Piece | None:
        """Until n packets have left the source, each is new to the whole swarm."""
        uncoded, now = self._uncoded, self._clock.now
        if uncoded is not None and not contact.greeted and uncoded.is_long:
            return None  # a newcomer drops what comes before it has been told of its neighbours
        if uncoded is not None and not self.is_source:
            return uncoded.pass_on(out, first, end)
        for generation in range(first, end):
            if not self.file.publishes(generation):
                continue
            count = self._injected[generation]
            if count < self.file.needed(generation) and out.may_use(generation):
                if uncoded is None:
                    self._injected[generation] += out.delivery
                    return mix_of(generation)
                if not count and uncoded.holds_back(generation, self._outflows, now):
                    return None
                self._injected[generation] += 1
                uncoded.note(generation, None, now)
                return Piece(generation, int(count))
        return None

    def _fall_idle(self, out: Outflow) -> None:
        if self._uncoded is not None:  # any new row may be one to pass on
            out.nothing_until = self.file.version + 1
        if out.delivery < 1 and out.flight and out.probe_at == math.inf:
            out.probe_at = self._clock.now + out.link.round_trip / 4
            self._probe_at = min(self._probe_at, out.probe_at)
            self.wake_at(out.probe_at)

    def _probe(self, now: float) -> None:
        """Ask which packets have come, on lossy links that have fallen idle."""
        self._probe_at = math.inf
        for out in self._outflows:
            if out.probe_at <= now:
                out.probe_at = math.inf
                self._urge(self._contacts[out.link]).probing = True
            self._probe_at = min(self._probe_at, out.probe_at)
        self.wake_at(self._probe_at)

    def _look(self) -> None:
        budget, first = self._budget, self.file.generation
        may_begin = budget.split_of(first) is None and not self.file.caught_up
        if may_begin and any(each.has(first) for each in budget.supplies):
            budget.begin(first, self._clock.now)
        self._news = 0
        self._look_at = budget.rebalance(self._clock.now) if budget.begun else math.inf

    def _retry(self) -> None:
        """Nothing useful has come for a while: packets or notices may have been lost."""
        budget, now, self._retry_at = self._budget, self._clock.now, math.inf
        if not budget.begun:
            return
        if not self._retries and (due := budget.grew_at() + self._timeout()) > now + DUE:
            self._retry_at = due
            return
        budget.ask_all_who_have()
        self.starved()
        self._retries += 1
        # With jitter, lest every retry fall in a periodic outage.
        self._retry_at = now + self._timeout() * (0.5 + self.rng.random())

    def _timeout(self) -> float:
        paid, busy = self._budget.record()
        seconds = max(_LEAST_TIMEOUT, 3 * self._budget.round_trip() + 2 * (busy / max(1.0, paid)))
        return seconds * (1 << min(self._retries, _MOST_DOUBLINGS))

    def _send_statuses(self) -> None:
        """A parent whose share has changed is told at most once in a round trip."""
        budget, file, now = self._budget, self.file, self._clock.now
        self._is_urgent = budget.changed = False
        is_source, begun, soonest = self.is_source and not file.is_stream, budget.newest(), math.inf
        for contact in self._by_name:
            if not contact.is_urgent:
                if contact.supply is None or not contact.supply.changed:
                    continue
                if (quiet_until := contact.told_at + contact.link.round_trip) > now + DUE:
                    budget.changed, soonest = True, min(soonest, quiet_until)
                    continue
            contact.tell(file, begun, is_source, now)
        if budget.changed:
            self.wake_at(soonest)


register("coded")(Coded)  # not as a decorator, with which the class could not be compiled
