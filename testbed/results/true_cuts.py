"""Max-flows into sets of peers, and the groups whose true min-cut is small.

A search goes backwards and ends at the first node known to be well fed, as that lies on the
source's side of every small cut. So a large swarm costs little more for each peer than a small one.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping

from controller.bottleneck.findings import FEWEST_PEERS
from subspan.network.physical import Link

_TINY = 1e-9
_STEPS_A_LINK = 60  # after which the search for groups gives up


class TrueCuts:
    def __init__(self, capacities: Mapping[Link, float], source: str) -> None:
        self._source = source
        self._into: dict[str, dict[str, float]] = defaultdict(dict)
        self._out: dict[str, dict[str, float]] = defaultdict(dict)
        for (sender, receiver), rate in capacities.items():
            self._into[receiver][sender] = self._out[sender][receiver] = rate
            self._into[sender].setdefault(receiver, 0.0)  # for flow to be taken back
        self._steps_left = _STEPS_A_LINK * len(capacities) + 100_000

    def flow_into(self, group: Collection[str]) -> float:
        """
        >>> links = {("S", "A"): 1, ("A", "B"): 5, ("A", "C"): 5, ("S", "C"): 2}
        >>> TrueCuts(links, "S").flow_into("BC")
        3.0
        """
        return self._fill(sorted(group), {self._source}, math.inf)[0]

    def links_into(self, group: Collection[str]) -> set[Link]:
        inside = set(group)
        return {(u, v) for v in inside for u in self._into[v].keys() - inside if v in self._out[u]}

    def starved(self, most: float) -> Iterator[set[str]]:
        """Groups that share a cut of at most this, though not always the largest such."""
        fed, done, order = {self._source}, {self._source}, [self._source]
        for name in order:
            order += (fresh := sorted(self._out[name].keys() - done))
            done.update(fresh)
        covered = {self._source}
        for name in order:
            if name in covered or self._steps_left < 0:
                continue
            if sum(self._into[name].values()) <= most + _TINY:
                side = {name}
            elif not (side := self._fill([name], fed, most)[1]):
                fed.add(name)
                continue
            if len(group := self._widened(side)) >= FEWEST_PEERS:
                covered |= group
                yield group

    def _widened(self, side: set[str]) -> set[str]:
        """With every neighbour that can join without adding to the cut."""
        waiting = [other for name in sorted(side) for other in self._into[name]]
        for name in waiting:
            if name not in side and name != self._source:
                brings = sum(rate for u, rate in self._into[name].items() if u not in side)
                gave = sum(rate for v, rate in self._out[name].items() if v in side)
                if brings <= gave + _TINY:
                    side.add(name)
                    waiting += self._into[name]
        self._steps_left -= len(waiting)
        return side

    def _fill(self, sinks: list[str], fed: Container[str], most: float) -> tuple[float, set[str]]:
        """The flow, and the sinks' side of the cut; or no side once the flow is above `most`."""
        used: dict[Link, float] = defaultdict(float)
        flow = 0.0
        while flow <= most + _TINY:
            onward: dict[str, str | None] = dict.fromkeys(sinks)
            if (node := self._search(onward, used, fed)) is None:
                return flow, set(onward)
            path = []
            while (after := onward[node]) is not None:
                path.append((node, after))
                node = after
            amount = min(self._into[v][u] - used[u, v] for u, v in path)
            for u, v in path:
                used[u, v] += amount
                used[v, u] -= amount
            flow += amount
        return flow, set()

    def _search(
        self, onward: dict[str, str | None], used: Mapping[Link, float], fed: Container[str]
    ) -> str | None:
        for name in (waiting := list(onward)):
            self._steps_left -= len(self._into[name])
            for sender, rate in self._into[name].items():
                if sender not in onward and rate - used.get((sender, name), 0.0) > _TINY:
                    onward[sender] = name
                    if sender in fed:
                        return sender
                    waiting.append(sender)
        return None
