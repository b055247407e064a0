"""A peer's links: who feeds it, whom it feeds and how fast, and which generation each wants."""

import sys

from subspan.coding import Field
from subspan.coding.arithmetic import Source
from subspan.coding.streams import weight_stream
from subspan.protocol.messages import Link, Neighbour

_ROUNDING = 1e-9  # three slots at rate 1/3 make one whole packet


class Child:
    __slots__ = ("_credit", "name", "rate", "stream", "wants")

    def __init__(self, name: str, stream: Source) -> None:
        self.name = name
        self.stream = stream  # of the weights of its packets
        self._credit = 0.0
        self.rate = 0.0
        self.wants = 0

    def allowance(self) -> int:
        """The packets to send in this slot."""
        if self.rate == 1.0:
            return 1
        self._credit += self.rate
        count = int(self._credit + _ROUNDING)
        self._credit -= count
        return count


class Links:
    __slots__ = ("_field", "_name", "_seed", "children", "neighbours", "parents")

    def __init__(self, name: str, seed: int, field: Field) -> None:
        self._name = name
        self._field = field
        self._seed = seed
        self.neighbours: dict[str, Neighbour] = {}
        self.children: dict[str, Child] = {}
        self.parents: dict[str, int] = {}  # with the tick at which each was last told our wants

    def assign(self, neighbours: list[Neighbour], slot: int, fastest: float) -> None:
        # A name is looked up several times a packet, and an interned one is never read for that.
        ordered = sorted(neighbours, key=lambda each: each.name)
        self.neighbours = {sys.intern(each.name): each for each in ordered}
        children = {}
        for name, neighbour in self.neighbours.items():
            if neighbour.rate:
                key = self._seed, "link", self._name, name, slot
                child = self.children.get(name) or Child(name, weight_stream(self._field, *key))
                child.rate = min(neighbour.rate, fastest)
                children[name] = child
        self.children = children
        self.parents = {
            name: self.parents.get(name, 0)
            for name, neighbour in self.neighbours.items()
            if neighbour.feeds
        }

    def describe(self) -> list[Link]:
        return [Link(each.name, each.rate, each.feeds) for each in self.neighbours.values()]
