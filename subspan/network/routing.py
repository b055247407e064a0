"""Routes of least latency through an underlay. Of those that tie, the one with the least loss."""

import heapq
import math
from array import array
from collections.abc import Mapping, Sequence

from subspan.network.physical import Link


class Routes:
    """Dijkstra's algorithm on numbered nodes, once for each origin that is asked about.

    networkx takes three times as long, and a thousand peers on a world map need a thousand trees.

    >>> routes = Routes("ABC", {("A", "B"): 1, ("B", "C"): 1, ("A", "C"): 3})
    >>> routes.between("A", "C"), routes.between("C", "A")
    ([('A', 'B'), ('B', 'C')], None)
    """

    def __init__(
        self,
        nodes: Sequence[str],
        latency: Mapping[Link, float],
        loss: Mapping[Link, float] | None = None,
    ) -> None:
        self._nodes = nodes
        self._number = {name: number for number, name in enumerate(nodes)}
        self._onward: list[list[tuple[int, int]]] = [[] for _ in nodes]
        costs = {link: _cost(each, (loss or {}).get(link, 0)) for link, each in latency.items()}
        for (u, v), cost in costs.items():
            self._onward[self._number[u]].append((self._number[v], cost))
        self._symmetric = all(costs.get((v, u)) == each for (u, v), each in costs.items())
        self._trees: dict[int, array[int]] = {}

    def between(self, origin: str, destination: str) -> list[Link] | None:
        first, last = self._number[origin], self._number[destination]
        if self._symmetric and last < first:  # one route for both ways, whichever is asked first
            back = self.between(destination, origin)
            return back and [(v, u) for u, v in reversed(back)]
        if first not in self._trees:
            self._trees[first] = self._tree(first)
        before, route = self._trees[first], []
        while last != first:
            if before[last] < 0:
                return None
            route.append((self._nodes[before[last]], self._nodes[last]))
            last = before[last]
        return route[::-1]

    def _tree(self, origin: int) -> "array[int]":
        """Each node's predecessor, or -1."""
        best, before = [math.inf] * len(self._nodes), [-1] * len(self._nodes)
        best[origin], heap = 0, [(0, origin)]
        while heap:
            cost, node = heapq.heappop(heap)
            if cost == best[node]:
                for other, more in self._onward[node]:
                    if (total := cost + more) < best[other]:
                        best[other], before[other] = total, node
                        heapq.heappush(heap, (total, other))
        return array("i", before)


def _cost(seconds: float, loss: float) -> int:
    """Whole nanoseconds, so that 0.1 + 0.2 ties with 0.3, and the loss in the bits below them."""
    lossiness = -math.log(max(1 - loss, 1e-9))  # adds up along a route
    return (round(seconds * 1e9) << 48) + round(lossiness * 2**28)
