"""Coding with several generations in flight. The paper has one; this schedule is ours.

A receiver tells each parent its ranks, and that parent's share of its useful packets. From those
and its own packets in flight, a sender works out the rank that the receiver is *expected* to reach.

- It sends nothing of a generation that is expected to be full, so it stops without being told.
- It picks the generation in which the expected rank is the smallest fraction of its own. With no
  lead it may still hold something new, if its rank is above the packets that have crossed the link.
- In slots it picks by the lead itself, and counts none once it has sent its share of a generation.
- If it holds generations beyond the receiver's window, it picks the oldest, to move the window on.
- The source first sends n packets of each generation over all its links together.

In slots the first generation goes as in the paper, so that inference sees the paper's packets.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Child, Links
from peer.schemes.base import NEVER, Allowance, Outgoing, Scheme
from peer.schemes.draws import draw
from peer.schemes.flight import Arrivals, Flight
from subspan.protocol.frames import Need, Notice, Packet, Poll, Want

_FIRST_TIMEOUT = 8  # slots, until a round trip has been measured
_FIRST_TIMED_TIMEOUT = 200
_SHARE_MEMORY = 2  # generations' worth of useful packets
_NO_LEAD = float(-NEVER)


class _Outflow:
    """What a sender knows of one child."""

    __slots__ = (
        "acknowledges", "crossed", "flight", "idle_at", "introduced", "link", "ranks", "sent",
        "share", "trust", "window",
    )  # fmt: skip

    def __init__(self, link: Child, window: int, timeout: int) -> None:
        self.link = link
        self.flight = Flight(timeout)
        self.window = window
        self.ranks: list[int] = []  # from `link.wants` on
        self.share = 1.0
        self.sent: defaultdict[int, int] = defaultdict(int)  # by generation
        self.crossed: defaultdict[int, int] = defaultdict(int)  # either way, by generation
        self.trust = float(NEVER)  # the packets in flight up to which it may send with no lead
        self.introduced = True  # false until a child that may have progressed has said so
        self.acknowledges = True  # one with a window of 1 in slots does not
        self.idle_at = -1  # the collector's version at which there was nothing to send


class _Inflow(Arrivals):
    """What a receiver has yet to tell one parent."""

    __slots__ = ("arrived", "polled", "quiet_until", "useful", "wasted")

    def __init__(self) -> None:
        super().__init__()
        self.arrived = self.wasted = self.polled = self.quiet_until = 0
        self.useful = 0.0


class Windowed(Scheme):
    __slots__ = (
        "_inflows", "_injected", "_is_source", "_next_deadline", "_outflows", "_share_memory",
        "_timed", "_timeout", "_to_tell", "_told_version", "_useful",
    )  # fmt: skip

    def __init__(self, config: PeerConfig, collector: Collector, links: Links) -> None:
        super().__init__(config, collector, links)
        self._outflows: dict[str, _Outflow] = {}
        self._inflows: dict[str, _Inflow] = {}
        self._to_tell: set[str] = set()
        self._told_version = collector.version
        self._useful = 0.0
        self._is_source = config.manifest is not None
        self._injected: defaultdict[int, int] = defaultdict(int)  # by the source, over all links
        self._timeout = _FIRST_TIMED_TIMEOUT if config.timed else _FIRST_TIMEOUT
        self._next_deadline = NEVER
        self._timed = config.timed
        self._share_memory = _SHARE_MEMORY * max(collector.manifest.packets, 32)

    def relink(self, new: Collection[str]) -> None:
        before, self._outflows = self._outflows, {}
        for name, link in self.links.children.items():
            out = before.get(name)
            if out is None or out.link is not link:
                out = _Outflow(link, self.collector.window, self._timeout)
                if self.config.timed and self.slot:
                    out.introduced, out.flight.deadline = False, self.now
                    self._next_deadline = self.now
            self._outflows[name] = out
        self._inflows = {name: self._inflows.get(name) or _Inflow() for name in self.links.parents}
        self._useful = sum(inflow.useful for inflow in self._inflows.values())
        self._to_tell &= self._inflows.keys()
        if self.slot or self.collector.progress:
            self._to_tell |= self._inflows.keys() & new

    def remind(self) -> None:
        self._to_tell.update(self._inflows)

    def advance(self) -> None:
        self._to_tell.update(self._inflows)
        for inflow in self._inflows.values():
            inflow.quiet_until = 0

    def packets(self, allowance: Allowance) -> Iterable[Outgoing]:
        collector, timed = self.collector, self._timed
        links: list[Child] = []
        generations: list[int] = []
        for out in self._outflows.values():
            link = out.link
            if not (out.acknowledges and (timed or link.wants)):  # as in the paper
                if collector.held(link.wants) and not (self.waiting and link.wants == 0):
                    most = allowance(link)
                    links += [link] * most
                    generations += [link.wants] * most
            elif out.idle_at != collector.version and out.introduced:
                for _ in range(allowance(link)):
                    if (generation := self._choose(out)) < 0:
                        out.idle_at = -1 if self.waiting else collector.version
                        break
                    self._note_sent(out, generation)
                    links.append(link)
                    generations.append(generation)
        return draw(collector, links, generations) if links else ()

    def is_idle(self) -> bool:
        version = self.collector.version
        if self._to_tell or self._told_version != version or self._next_deadline != NEVER:
            return False
        outflows = self._outflows.values()
        may_choose = (
            out.acknowledges and out.link.wants and out.idle_at != version for out in outflows
        )
        return self._children_are_served() and not any(may_choose)

    def notices(self) -> list[tuple[str, Notice]]:
        notices = self._polls() if self._next_deadline <= self.now else []
        self.wake_at = self.now + 1 if notices else self._next_deadline
        if self._told_version != self.collector.version:
            self._told_version = self.collector.version
            if self._timed or self.collector.generation:
                self._to_tell.update(self._inflows)
        ranks = None
        for name in sorted(self._to_tell):
            inflow = self._inflows[name]
            if inflow.quiet_until > self.now:
                self.wake_at = min(self.wake_at, inflow.quiet_until)
            else:
                ranks = self.collector.ranks() if ranks is None else ranks
                notices.append((name, self._need(inflow, ranks)))
                self._to_tell.remove(name)
        return notices

    def hear(self, sender: str, notice: Notice) -> None:
        out, inflow = self._outflows.get(sender), self._inflows.get(sender)
        if inflow is not None and not inflow.heard and isinstance(notice, Need | Poll):
            inflow.transit = self.transit(notice.slot)
        if type(notice) is Need and out is not None:
            self._take_need(out, notice)
        elif type(notice) is Poll and inflow is not None:
            inflow.polled, inflow.quiet_until = notice.slot, 0
            self._to_tell.add(sender)
        elif type(notice) is Want and out is not None:
            out.acknowledges, out.flight = False, Flight(self._timeout)
            self._move_window(out, notice.generation)

    def arrived(self, sender: str, packet: Packet, is_open: bool, new: bool | None) -> None:
        if (inflow := self._inflows.get(sender)) is None:
            return
        generation = packet.generation
        if self._timed or generation:
            inflow.note(packet.slot, self.transit(packet.slot) if self._timed else 0)
            inflow.arrived += 1
            if new is False and is_open:
                inflow.wasted += 1
            self._to_tell.add(sender)
        elif not is_open:
            self._to_tell.add(sender)
        if new:
            inflow.useful += 1
            self._useful += 1
            if self._useful >= self._share_memory:
                self._useful /= 2
                for each in self._inflows.values():
                    each.useful /= 2
        out = self._outflows.get(sender)
        if out is not None and is_open and new is not None and generation >= out.link.wants:
            self._cross(out, generation)

    def _note_sent(self, out: _Outflow, generation: int) -> None:
        out.flight.add(self.slot, generation, self.now)
        if out.flight.deadline < self._next_deadline:
            self._next_deadline = out.flight.deadline
        self._cross(out, generation)
        out.sent[generation] += 1
        if self._is_source:
            self._injected[generation] += 1

    def _choose(self, out: _Outflow) -> int:
        """The generation of the next packet, or -1."""
        collector, flight, first = self.collector, out.flight, out.link.wants
        weight = flight.delivery / out.share  # others send while its own packets are on their way
        is_ahead = collector.newest >= first + out.window
        best, best_lead = -1, _NO_LEAD
        for generation in range(first, first + out.window if is_ahead else collector.newest + 1):
            rank = collector.held(generation)
            if not rank or (generation == 0 and self.waiting):
                continue
            needed, index = collector.needed(generation), generation - first
            expected = flight.of.get(generation, 0) * weight
            if index < len(out.ranks):
                expected += out.ranks[index]
            if expected >= needed:
                continue
            if self._is_source and self._injected[generation] < needed:
                return generation
            useful = rank if rank < needed else needed
            lead = 1 - expected / useful
            may_guess = len(flight.packets) < out.trust
            if lead <= 0 and not (may_guess and rank > out.crossed[generation]):
                continue
            if not self._timed:  # what crosses a cut elsewhere shows in the ranks only later
                own_share = out.sent[generation] / out.share
                lead = (useful - (own_share if own_share > expected else expected)) / needed
            if is_ahead and lead > 0:
                lead = 1 + out.window - index
            if lead >= best_lead:
                best, best_lead = generation, lead
        return best

    def _cross(self, out: _Outflow, generation: int) -> None:
        crossed, held = out.crossed[generation], self.collector.held(generation)
        out.crossed[generation] = crossed + 1 if crossed < held else held

    def _take_need(self, out: _Outflow, need: Need) -> None:
        flight, in_flight = out.flight, len(out.flight.packets)
        if lost := flight.acknowledge(need, self.slot, self.now):
            self._lose(out, lost)
        if flight.deadline < self._next_deadline:
            self._next_deadline = flight.deadline
        if need.window != out.window:
            out.window = min(need.window, self.collector.window)  # each costs the sender an encoder
        out.ranks, out.share = need.ranks, need.share / 100
        out.introduced = out.acknowledges = True
        out.idle_at = -1
        if need.wasted and self._timed:
            out.trust = max(1.0, min(out.trust, in_flight) / 2)
        else:
            out.trust += need.arrived
        if need.generation != out.link.wants:
            self._move_window(out, need.generation)

    def _lose(self, out: _Outflow, generations: list[int]) -> None:
        for generation in generations:
            out.idle_at = -1
            if out.crossed.get(generation):
                out.crossed[generation] -= 1
            if self._injected.get(generation):
                self._injected[generation] -= 1

    def _move_window(self, out: _Outflow, generation: int) -> None:
        if generation == out.link.wants:
            return
        out.link.wants = generation
        for counts in out.crossed, out.sent:
            for old in [each for each in counts if each < generation]:
                del counts[old]
        outflows = self._outflows.values()
        oldest = min(each.link.wants for each in outflows)
        for old in [each for each in self._injected if each < oldest]:
            del self._injected[old]
        self.collector.keep_encoders(
            wanted
            for each in outflows
            for wanted in range(each.link.wants, each.link.wants + each.window)
        )

    def _polls(self) -> list[tuple[str, Notice]]:
        polls: list[tuple[str, Notice]] = []
        for name, out in self._outflows.items():
            if out.flight.deadline <= self.now:
                lost = out.flight.time_out(self.now)
                self._lose(out, lost)
                polls.append((name, Poll(slot=self.slot)))
        deadlines = (out.flight.deadline for out in self._outflows.values())
        self._next_deadline = min(deadlines, default=NEVER)
        return polls

    def _need(self, inflow: _Inflow, ranks: list[int]) -> Need:
        # A parent that has sent little so far must still be able to show what it can do.
        share, least = (inflow.useful + 1) / (self._useful + 1), 1 / len(self._inflows)
        need = Need(
            self.collector.generation,
            ranks,
            self.collector.window,
            100 if share > 1 else round(100 * (share if share > least else least)) or 1,
            inflow.heard,
            inflow.disorder,
            inflow.arrived,
            inflow.wasted,
            inflow.polled,
            self.slot,
        )
        inflow.arrived = inflow.wasted = inflow.polled = 0
        inflow.quiet_until = self.now + (self.pause(inflow.transit) if self._timed else 1)
        return need
