"""New links for a peer whose parents could feed it and do not.

A peer that gains nothing may only be far from the source, so the registrar asks it and its parents
how far they are. A parent *owes* it packets if it has finished a generation that the peer lacks.
A dead link looks just like a parent that withholds, so none of this accuses anybody.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import networkx as nx

from registrar.config import RegistrarConfig
from registrar.mending import attach
from registrar.overlay import Overlay
from subspan.protocol import limits
from subspan.protocol.events import EventLog
from subspan.protocol.messages import Supply
from subspan.protocol.service import Conversation

Ask = Callable[[list[str]], Conversation[dict[str, Supply]]]

_MISSED = 32  # packets; so many of a parent that owes are all useless with a chance of 2^-32
_WASTED = 4  # useless packets that are more than were still on their way
_PEERS_TRIED = 2  # and then the source, which is trusted
_MOST_DETOURS = 6  # in one stall; nothing leads out of a partition


@dataclass
class _Stall:
    """A peer that has gained nothing since a slot."""

    since: int
    supply: Supply
    owed_since: int | None = None
    detours: int = 0


class Detours:
    def __init__(self, overlay: Overlay, config: RegistrarConfig, events: EventLog) -> None:
        self._overlay = overlay
        self._source = config.source
        self._events = events
        self._repairs = config.defence.respond == "repair"
        self._slowest = config.slowest
        self._wait = max(_MISSED / config.slowest, 2 * config.protocol.patience)
        self._stalls: dict[str, _Stall] = {}
        self._hungry: set[str] = set()  # by their latest heartbeats
        self._avoided: set[str] = set()
        self._tries: dict[str, int] = {}  # never reset, so a false complaint gains few links

    def note_fed(self, name: str) -> None:
        self._hungry.discard(name)

    def forget(self, name: str) -> None:
        self._hungry.discard(name)
        self._stalls.pop(name, None)

    def review(
        self, starved: Collection[str], packets: int, generations: int, ask: Ask
    ) -> Conversation[set[str]]:
        """Look into the complaints of one slot. Returns the peers that have lost a link.

        So many `generations` exist by now. A neighbour may have told a peer of more.
        """
        graph = self._overlay.graph
        names = sorted(name for name in starved if name in graph)
        if not names or self._source not in graph:
            return set()
        supplies = yield from ask(sorted({*names, *(p for n in names for p in graph.pred[n])}))
        self._hungry.update(names)
        short_of_links: set[str] = set()
        for name in names:
            supply = supplies.get(name)
            if supply is None or supply.polluted or supply.blocked or name not in graph:
                self._stalls.pop(name, None)  # no link would help it
            elif supply.generation >= generations:
                self.forget(name)
            elif failing := self._failing_parents(name, supplies, packets):
                short_of_links |= self._route_round(name, failing, supply)
        return short_of_links

    def _failing_parents(
        self, name: str, supplies: Mapping[str, Supply], packets: int
    ) -> list[str]:
        slot, supply, graph = self._events.slot, supplies[name], self._overlay.graph
        stall = self._stalls.get(name)
        if stall is None or stall.supply.held != supply.held:
            stall = self._stalls[name] = _Stall(slot, supply)
        owing = [each for each in graph.pred[name] if self._owes(supplies.get(each), supply)]
        if not owing:
            stall.owed_since = None
            # Parents may lie about how far they are, but no honest path takes longer than this.
            a_hop = 2 * packets / self._slowest + 2 * self._wait
            late = slot - stall.since > a_hop and slot - stall.since > a_hop * self._hops(name)
            return sorted(graph.pred[name]) if late else []
        if stall.owed_since is None:
            stall.owed_since, stall.supply = slot, supply
        return sorted(owing) if slot - stall.owed_since >= self._wait else []

    def _owes(self, parent: Supply | None, child: Supply) -> bool:
        """An honest parent raises the alarm, and does not stay polluted for long."""
        if parent is None:
            return False
        return parent.generation > child.generation or (parent.polluted and self._repairs)

    def _hops(self, name: str) -> int:
        try:
            return int(nx.shortest_path_length(self._overlay.graph, self._source, name))
        except nx.NetworkXNoPath:
            return 1

    def _route_round(self, name: str, failing: list[str], supply: Supply) -> set[str]:
        """Add a link, and cut those that waste the peer's time.

        A silent link may come back, so it stays until not even a link from the source has helped:
        the peer's scheme may be waiting for that parent, and ask no other.
        """
        overlay, slot, stall = self._overlay, self._events.slot, self._stalls[name]
        self._stalls[name] = _Stall(slot, supply, slot, stall.detours + 1)
        if stall.detours >= _MOST_DETOURS:
            return set()
        failing = [each for each in failing if each != self._source]
        self._avoided.update(failing)
        last_resort = not self._link(name)
        cut = set()
        for parent in failing:
            wasted = supply.wasted.get(parent, 0) - stall.supply.wasted.get(parent, 0)
            self._events.add("avoid", parent, name, useless_packets=wasted)
            if last_resort or wasted >= _WASTED:
                overlay.banned.add(frozenset((parent, name)))
                overlay.unlink(parent, name)
                cut.add(parent)
        return cut

    def _link(self, name: str) -> bool:
        """Whether there was a better parent left to give it."""
        overlay, source = self._overlay, self._source
        if overlay.graph.has_edge(source, name):
            return False
        self._tries[name] = self._tries.get(name, 0) + 1
        if self._tries[name] <= _PEERS_TRIED:
            doubtful = self._avoided | self._hungry
            if attach(overlay, name, [each for each in overlay.names if each not in doubtful]):
                return True
        if overlay.degree(source) >= limits.NEIGHBOURS // 2:
            return overlay.extend(name)
        overlay.link(source, name)
        return True
