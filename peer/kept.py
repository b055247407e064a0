"""The finished generations that a peer has in memory, because its children still lack them."""

from collections.abc import MutableMapping
from typing import TypeVar

from subspan.coding import Encoder, Subspace

# By generation. The peers of one process may share the rows that each of them has verified.
SharedRows = MutableMapping[int, Encoder]

Value = TypeVar("Value")


class Kept:
    __slots__ = ("data", "most", "rows")

    def __init__(self) -> None:
        self.most = 1  # generations of each kind
        self.rows: dict[int, Encoder | Subspace] = {}  # to mix
        self.data: dict[int, bytes] = {}  # to cut pieces from

    def add(self, kind: dict[int, Value], generation: int, value: Value) -> None:
        """To `rows` or to `data`, in place of the one that has been there longest."""
        if len(kind) >= self.most:
            del kind[next(iter(kind))]
        kind[generation] = value

    def drop(self, before: int) -> None:
        for generation in [each for each in self.rows if each < before]:
            del self.rows[generation]
        for generation in [each for each in self.data if each < before]:
            del self.data[generation]
