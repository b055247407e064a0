"""The few new links that would help a group most, by max-flow over its inferred links.

Each new link goes from one of the first outsiders to finish, to the member that would then be the
last. A member's time is taken to shrink as the flow that can reach it grows.
"""

import math
from collections.abc import Mapping
from itertools import islice

import networkx as nx
import numpy as np
from networkx.algorithms.flow import edmonds_karp

from controller.bottleneck.cuts import Cut
from controller.bottleneck.findings import Remedy
from controller.bottleneck.observed import Observed
from controller.bottleneck.rates import slope

_MOST_LINKS = 4
_WORTHWHILE = 0.07  # of the time, for each link
_FLOW_BUDGET = 400  # members tried, times the members
_FEWEST_TRIED = 2
_EQUAL = 1.2  # the most by which two rates differ
_OUTSIDE = ("outside",)  # no peer's name


def suggest(seen: Observed, cut: Cut, rate: float, source_rate: float) -> Remedy | None:
    """None if no link would save much."""
    members = sorted(cut.members & seen.growth.keys())
    model = _Model(seen, cut, members, rate, source_rate)
    links: list[tuple[str, str]] = []
    times = model.times()
    before = best_time = max(times.values())
    best, shared = None, _equally_slow(seen, cut)
    for donor, supply in _donors(seen, cut, source_rate):
        free = [name for name in members if donor not in seen.neighbours[name]]
        free = [name for name in free if all(name != taken for _, taken in links)]
        if not free:
            continue
        links.append((donor, max(free, key=times.__getitem__)))
        model.feed(links[-1][1], min(supply, _fastest_link(seen, donor)))
        after = max((times := model.times()).values())
        if after < best_time * (1 - _WORTHWHILE * (len(links) - len(best.links if best else ()))):
            best, best_time = Remedy(list(links), model.rate, before, after, shared), after
    return best


class _Model:
    def __init__(
        self, seen: Observed, cut: Cut, members: list[str], rate: float, source_rate: float
    ) -> None:
        self._seen, self._members = seen, members
        self._old_rate = self.rate = rate
        self._most = source_rate
        self._graph: nx.DiGraph[object] = nx.DiGraph()
        self._graph.add_nodes_from([_OUTSIDE, *members])
        self._intake = dict.fromkeys(members, 0.0)
        self._origin = seen.start - (not seen.log.timed)
        outside = set(cut.ports)
        for name in members:
            for index in filter(seen.outlasts_repair, seen.ports_of[name]):
                capacity, senders = _capacity(seen, index), seen.ports[index].senders
                self._intake[name] += capacity
                if index in outside:
                    self._add(_OUTSIDE, name, capacity)
                    continue
                # Whichever of its candidates feeds a port, they held the same.
                self._add(index, name, capacity)
                for sender in cut.members.intersection(senders) or [_OUTSIDE]:
                    self._add(sender, index, source_rate)
        self._tried = max(_FEWEST_TRIED, _FLOW_BUDGET // len(members))
        self._fed = False

    def feed(self, name: str, capacity: float) -> None:
        self._add(_OUTSIDE, name, capacity)
        self._intake[name] += capacity
        self.rate, self._fed = min(self.rate + capacity, self._most), True

    def times(self) -> dict[str, float]:
        """When each member would have the generation. Only the farthest get a max-flow."""
        flows = {name: min(self.rate, intake) for name, intake in self._intake.items()}
        if self._fed:
            hops = nx.single_source_shortest_path_length(self._graph, _OUTSIDE)
            for _ in range(min(self._tried, len(hops))):
                name = max(self._members, key=lambda name: hops.get(name, -1))
                if name not in hops:
                    break
                self._limit(name, flows, hops)
        return {name: self._time(name, flows) for name in self._members}

    def _limit(self, name: str, flows: dict[str, float], untried: dict[object, int]) -> None:
        """What bounds the flow to one member bounds that to all on its side of the cut."""
        flow, (_, side) = nx.minimum_cut(self._graph, _OUTSIDE, name, flow_func=edmonds_karp)
        for each in side & flows.keys():
            flows[each] = min(flows[each], flow)
            untried.pop(each, None)

    def _time(self, name: str, flows: Mapping[str, float]) -> float:
        growth = self._seen.growth[name]
        first, last = (int(growth.arrived[end]) - self._origin for end in (0, -1))
        old = min(self._old_rate, self._intake[name], slope(self._all_stamps(name)))
        whole = (last - first) * self._seen.n / growth.space.dim
        return first + whole * (min(1.0, old / flows[name]) if self._fed and flows[name] else 1.0)

    def _all_stamps(self, name: str) -> np.ndarray:
        seen, own = self._seen, self._seen.growth[name].arrived
        return own if len(seen.log.generations) == 1 else own[:0]

    def _add(self, tail: object, head: object, capacity: float) -> None:
        known = self._graph.get_edge_data(tail, head, {"capacity": 0.0})["capacity"]
        self._graph.add_edge(tail, head, capacity=known + capacity)


def _donors(seen: Observed, cut: Cut, source_rate: float) -> list[tuple[str, float]]:
    """Who could feed the group, and how fast. The source stands in where too few peers can."""
    first = islice((name for name in seen.finishers if name not in cut.members), _MOST_LINKS)
    donors = [(name, _intake(seen, name)) for name in first]
    donors = [(name, rate) for name, rate in donors if 2 * rate > source_rate]
    return [*donors, *[(seen.source, source_rate)] * _MOST_LINKS][:_MOST_LINKS]


def _equally_slow(seen: Observed, cut: Cut) -> bool:
    """Links that share a physical one get equal parts of it, well below their senders' best."""
    ports = {index: seen.ports[index].senders for index in cut.ports}
    rates = [_capacity(seen, index) for index in ports]
    if len(rates) < 2 or max(rates) > _EQUAL * min(rates):
        return False
    best = [_fastest_link(seen, each[0]) for each in ports.values() if len(each) == 1]
    return bool(best) and float(np.median(best)) > _EQUAL * max(rates)


def _intake(seen: Observed, name: str) -> float:
    traces = [each for each in seen.log.generations.values() if each.source == seen.source]
    stamps = np.sort(np.concatenate([seen.replay(seen.ports_of[name], t).arrived for t in traces]))
    return slope(stamps[stamps <= seen.growth[name].arrived[-1]])


def _fastest_link(seen: Observed, name: str) -> float:
    ports = [index for child in seen.children[name] for index in seen.ports_of[child]]
    ports = [index for index in ports if list(seen.ports[index].senders) == [name]]
    return max((_capacity(seen, index) for index in (*ports, *seen.ports_of[name])), default=0.0)


def _capacity(seen: Observed, index: int) -> float:
    """The rate of all that a port delivered, new or not, until its peer had the generation."""
    stamps, growth = seen.stamps(index), seen.growth.get(seen.ports[index].node)
    rate = slope(stamps if growth is None else stamps[stamps <= growth.arrived[-1]])
    return rate if math.isfinite(rate) else 0.0
