"""Only those who have a whole generation code. The others forward its packets unchanged.

It is a random linear fountain code. A packet's index is the seed of its coding vector, so a peer
that has decoded can make any packet, and its children ask for ones that nobody has seen.
"""

from collections.abc import Iterable
from functools import lru_cache

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Links
from peer.schemes.pull import Offer, Pull
from peer.schemes.supplier import Supplier
from subspan.coding import Symbols, get_field
from subspan.protocol import limits
from subspan.seeds import generator

_INDICES = 2**32


class SourceCoded(Pull):
    def __init__(self, config: PeerConfig, collector: Collector, links: Links) -> None:
        super().__init__(config, collector, links, span=_INDICES)
        self._last_index = int(self.rng.integers(_INDICES))

    def vector(self, generation: int, index: int) -> Symbols:
        manifest = self.collector.manifest
        return _vector(manifest.field, manifest.packets, self.collector.needed(generation), index)

    def payload(self, generation: int, index: int) -> bytes:
        collector, rows = self.collector, self.collector.source_rows(generation)
        packet = collector.field.matmul(self.vector(generation, index)[:, : len(rows)], rows)
        return packet[0, collector.manifest.packets :].tobytes()

    def shortfall(self, generation: int) -> int:
        """Any packet makes up for any other, so it asks for those that will be lost beforehand."""
        missing = self.collector.needed(generation) - self.collector.held(generation)
        return super().shortfall(generation) + round(missing * self.loss / max(1 - self.loss, 0.25))

    def from_whole(self, supplier: Supplier, generation: int, most: int) -> Iterable[Offer]:
        """Fresh packets. Those that the neighbourhood is short of come before all else."""
        announced = self.unasked(generation, set(self.priority.get(generation, ())))
        scarce = self.shortfall(generation) - len(announced)
        first = 0
        if supplier.stripe is not None:  # each of the source's children first takes its part
            part = -(-self.collector.needed(generation) // supplier.stripe[1])
            first = part - self._unannounced(generation)
        base = self.first_priority(generation)
        return [
            (
                base - 2 * limits.WINDOW * (count < first) + (count >= scarce),
                self._fresh(generation),
            )
            for count in range(most)
        ]

    def substitute(self, supplier: Supplier, item: int) -> int | None:
        generation = item // self.span
        if supplier.has_all(generation):
            return self._fresh(generation)
        items = supplier.items.get(generation, set())
        return item if item in items else min(self.unasked(generation, items), default=None)

    def _unannounced(self, generation: int) -> int:
        """Those held or requested that no neighbour had announced."""
        mine = self.held.get(generation, {}).keys() | self.asked.get(generation, {}).keys()
        return len(mine - self.priority.get(generation, {}).keys())

    def _fresh(self, generation: int) -> int:
        self._last_index = (self._last_index + 1) % _INDICES
        return generation * self.span + self._last_index


@lru_cache(maxsize=1024)
def _vector(order: int, packets: int, needed: int, index: int) -> Symbols:
    vector = get_field(order).random(generator(0, "fountain", index), (1, packets)).copy()
    vector[:, needed:] = 0
    vector.setflags(write=False)
    return vector
