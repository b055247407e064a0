"""The controller's choice of query times for Tree and Gen.

A link can be decided from a slot in which it delivered, and best before its sender is full. In a
network that has a steady state one slot serves every link, and it is the one chosen first.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate

from subspan.history import Span

TRIES = 3


class Chances:
    """The slots of delivery at which one link is still worth asking about."""

    def __init__(self, active: Sequence[Span], steady_until: int) -> None:
        self.spans = [(max(first, 1), last) for first, last in active if first <= last and last > 0]
        self._tries = TRIES
        if self.spans:
            self._keep_until(max(self.spans[0][0], steady_until))

    def __contains__(self, slot: int) -> bool:
        return any(first <= slot <= last for first, last in self.spans)

    def failed_at(self, slot: int) -> None:
        """Try earlier: fewer nodes are full, and the waiting times still keep subspaces apart."""
        first = self.spans[0][0]
        self._tries -= 1
        if not self._tries or slot == first:
            self.spans = []
        else:
            self._keep_until(first if self._tries == 1 else first + (slot - first) // 3)

    def _keep_until(self, end: int) -> None:
        self.spans = [(first, min(last, end)) for first, last in self.spans if first <= end]


def busiest_slot(links: Iterable[Chances]) -> int | None:
    """The earliest of the slots that serve most links.

    >>> busiest_slot([Chances([(1, 30)], 9), Chances([(3, 4), (7, 30)], 9), Chances([(5, 9)], 9)])
    7
    """
    changes: Counter[int] = Counter()
    for link in links:
        for first, last in link.spans:
            changes[first] += 1
            changes[last + 1] -= 1
    slots = sorted(changes)
    served = list(accumulate(changes[slot] for slot in slots))
    return slots[served.index(max(served))] if slots else None
