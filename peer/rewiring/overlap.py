"""The criterion of Algorithms 2 and 3: two neighbours that send much the same.

For neighbours u and v, compare the growth since the last check of the intersection of their links'
subspaces with that of their sum. The peer is unhappy if the intersection grew, and at least T times
as fast. The paper says "greater"; at its T = 1 that would seldom hold, since behind a bottleneck
the two grow at the same rate. A packet costs one elimination for each neighbour.
"""

from peer.rewiring.base import Policy
from subspan.coding import Subspace

Pair = tuple[str, str]


class OverlapPolicy(Policy):
    def restart(self) -> None:
        self._links: dict[str, Subspace] = {}
        self._sums: dict[Pair, Subspace] = {}
        self._checked: dict[Pair, tuple[int, int]] = {}  # the sum's and intersection's dimensions
        self._unchecked = 0

    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        self._unchecked += 1
        if sender not in self._links:
            self._sums |= {(other, sender): link.copy() for other, link in self._links.items()}
            self._links[sender] = Subspace(self.field, self.packets)
        self._links[sender].absorb(vector)
        for pair, joint in self._sums.items():
            if sender in pair:
                joint.absorb(vector)

    def forget(self, neighbour: str) -> None:
        self._links.pop(neighbour, None)
        for pair in [pair for pair in self._sums if neighbour in pair]:
            del self._sums[pair]
            self._checked.pop(pair, None)

    def overlapping(self) -> list[Pair]:
        """The pairs that fail the check, if one is due."""
        if self._unchecked < self.settings.check_every:
            return []
        self._unchecked %= self.settings.check_every
        failing = []
        for (u, v), joint in self._sums.items():
            common = self._links[u].dim + self._links[v].dim - joint.dim
            joint_before, common_before = self._checked.get((u, v), (0, 0))
            self._checked[u, v] = joint.dim, common
            growth = common - common_before
            if growth > 0 and growth >= self.settings.threshold * (joint.dim - joint_before):
                failing.append((u, v))
        return failing
