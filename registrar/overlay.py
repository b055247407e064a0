"""The graph of who sends to whom, and the changes to it that keep the degree bounds."""

from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from subspan.protocol.events import EventLog
from subspan.protocol.settings import Rewiring

Pair = tuple[str, str]

_TRIES = 16


class Overlay:
    def __init__(
        self, settings: Rewiring, two_way: bool, rng: np.random.Generator, events: EventLog
    ) -> None:
        self.settings = settings
        self.two_way = two_way
        self.rng = rng
        self.graph: nx.DiGraph[str] = nx.DiGraph()
        self.names: list[str] = []
        self.changed: set[str] = set()  # nodes that must be told their links again
        self.banned: set[frozenset[str]] = set()
        self.rewirings = 0
        self.quiet = True  # the first links are the topology, not changes to it
        self._events = events

    def neighbours(self, name: str) -> list[str]:
        return sorted(self.graph.succ[name].keys() | self.graph.pred[name].keys())

    def degree(self, name: str) -> int:
        return len(self.graph.succ[name]) if self.two_way else len(self.neighbours(name))

    def linked(self, one: str, other: str) -> bool:
        return self.graph.has_edge(one, other) or self.graph.has_edge(other, one)

    def add(self, name: str) -> None:
        self.graph.add_node(name)
        self.names.append(name)
        self.changed.add(name)

    def remove(self, name: str) -> list[str]:
        """Take a node out, and return those who were its neighbours."""
        neighbours = self.neighbours(name)
        for neighbour in neighbours:
            self.unlink(name, neighbour)
        self.graph.remove_node(name)
        self.names.remove(name)
        self.changed.discard(name)
        return neighbours

    def link(self, sender: str, receiver: str, rate: float | None = None) -> None:
        """With a rate, one direction; without, a new unit link, both ways in a two-way overlay."""
        is_new = not self.linked(sender, receiver)
        self.graph.add_edge(sender, receiver, rate=1.0 if rate is None else rate)
        if self.two_way and rate is None:
            self.graph.add_edge(receiver, sender, rate=1.0)
        self.changed.update((sender, receiver))
        if is_new and not self.quiet:
            self._events.add("link", sender, receiver)

    def add_link(self, sender: str, receiver: str) -> None:
        """One that the user asked for: as fast as the sender's fastest, whatever the degrees."""
        edges = *self.graph.in_edges(sender, "rate"), *self.graph.out_edges(sender, "rate")
        rate = max((rate for _, _, rate in edges), default=1.0)
        for link in _both_ways([(sender, receiver)])[: 1 + self.two_way]:
            self.graph.add_edge(*link, rate=rate)
        self.changed.update((sender, receiver))
        self._events.add("link", sender, receiver, rate=rate)

    def unlink(self, one: str, other: str) -> None:
        self.graph.remove_edges_from([(one, other), (other, one)])
        self.changed.update((one, other))
        if not self.quiet:
            self._events.add("unlink", one, other)

    def may_link(self, one: str, other: str) -> bool:
        return not (
            one == other or self.linked(one, other) or frozenset((one, other)) in self.banned
        )

    def has_room(self, name: str) -> bool:
        return self.degree(name) < self.settings.max_degree

    def shuffled(self, names: Iterable[str]) -> list[str]:
        ordered = list(names)
        return [ordered[index] for index in self.rng.permutation(len(ordered))]

    def partner(self, name: str, among: Sequence[str] | None = None) -> str | None:
        """A random node that has room for `name` as a new neighbour."""
        pool = self.names if among is None else among

        def fits(other: str) -> bool:
            return other in self.graph and self.has_room(other) and self.may_link(name, other)

        for _ in range(_TRIES if pool else 0):
            if fits(other := pool[int(self.rng.random() * len(pool))]):
                return other
        fitting = [other for other in pool if fits(other)]
        return fitting[int(self.rng.integers(len(fitting)))] if fitting else None

    def rewire(
        self, name: str, drop: str | None = None, among: Sequence[str] | None = None
    ) -> bool:
        """Swap one of a node's neighbours for a new one. The number of links stays the same."""
        if name not in self.graph or (drop is not None and not self.linked(name, drop)):
            return False
        for old in [drop] if drop is not None else self.shuffled(self.neighbours(name)):
            new = self._swap(name, old, among) or self._trade(name, old, among)
            if new is not None:
                self.rewirings += 1
                self._events.add("rewire", name, old, new)
                return True
        return False

    def extend(self, name: str, among: Sequence[str] | None = None) -> bool:
        """Give a node with room one more neighbour. It counts as a rewiring."""
        new = self.partner(name, among) if name in self.graph and self.has_room(name) else None
        if new is None:
            return False
        self.link(new, name)
        self.rewirings += 1
        self._events.add("rewire", name, new)
        return True

    def _swap(self, name: str, old: str, among: Sequence[str] | None) -> str | None:
        new = self.partner(name, among) if self.degree(old) > self.settings.min_degree else None
        return new if new is not None and self._replace([(name, old)], [(name, new)]) else None

    def _trade(self, name: str, old: str, among: Sequence[str] | None) -> str | None:
        """Swap ends with another link, which changes no degree: for a peer at either bound."""
        pool = self.names if among is None else among
        for _ in range(_TRIES if pool else 0):
            new = pool[int(self.rng.random() * len(pool))]
            if new in self.graph and self.may_link(name, new):
                for other in self.shuffled(self.neighbours(new)):
                    removed, added = [(name, old), (new, other)], [(name, new), (old, other)]
                    if self.may_link(old, other) and self._replace(removed, added):
                        return new
        return None

    def _replace(self, removed: list[Pair], added: list[Pair]) -> bool:
        if not self._stays_joined(removed, added):
            return False
        for pair in removed:
            self.unlink(*pair)
        for pair in added:
            self.link(*pair)
        return True

    def _stays_joined(self, removed: list[Pair], added: list[Pair]) -> bool:
        """Whether the ends of each link removed would still be connected."""
        graph = self.graph
        gone = [(u, v, graph[u][v]) for u, v in _both_ways(removed) if v in graph[u]]
        graph.remove_edges_from([(u, v) for u, v, _ in gone])
        graph.add_edges_from(_both_ways(added))
        joined = all(nx.has_path(graph, *pair) for pair in removed)
        graph.remove_edges_from(_both_ways(added))
        graph.add_edges_from(gone)
        return joined


def _both_ways(pairs: list[Pair]) -> list[Pair]:
    return [*pairs, *((v, u) for u, v in pairs)]
