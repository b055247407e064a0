"""A peer's links: who feeds it, whom it feeds and how fast, and which generation each wants."""

import numpy as np

from subspan.protocol.messages import Link, Neighbour
from subspan.seeds import generator

_ROUNDING = 1e-9  # three slots at rate 1/3 make one whole packet


class Child:
    __slots__ = ("_credit", "_key", "_rng", "rate", "wants")

    def __init__(self, seed: int, sender: str, receiver: str, since: int) -> None:
        self._key = (seed, "link", sender, receiver, since)
        self._rng: np.random.Generator | None = None
        self._credit = 0.0
        self.rate = 0.0
        self.wants = 0

    @property
    def rng(self) -> np.random.Generator:
        if self._rng is None:
            self._rng = generator(*self._key)
        return self._rng

    def allowance(self) -> int:
        """The packets to send in this slot."""
        if self.rate == 1.0:
            return 1
        self._credit += self.rate
        count = int(self._credit + _ROUNDING)
        self._credit -= count
        return count


class Links:
    def __init__(self, name: str, seed: int) -> None:
        self._name = name
        self._seed = seed
        self.neighbours: dict[str, Neighbour] = {}
        self.children: dict[str, Child] = {}
        self.parents: dict[str, int] = {}  # with the tick at which each was last told our wants

    def assign(self, neighbours: list[Neighbour], slot: int, fastest: float) -> None:
        self.neighbours = {each.name: each for each in sorted(neighbours, key=lambda n: n.name)}
        children = {}
        for name, neighbour in self.neighbours.items():
            if neighbour.rate:
                child = self.children.get(name) or Child(self._seed, self._name, name, slot)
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
