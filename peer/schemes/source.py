"""Only those who have a whole generation code. The others forward its packets unchanged.

It is a random linear fountain code. A packet's index is the seed of its coding vector, so a peer
that has decoded can make any packet, and its children ask for ones that nobody has seen.
"""

from collections.abc import Iterable
from functools import lru_cache

from peer.schemes.pull import Offer, Pull
from peer.schemes.supplier import Supplier
from subspan.coding import Symbols, get_field
from subspan.plugins.registry import register
from subspan.protocol import limits
from subspan.seeds import generator

_INDICES = 2**32


@register("source")
class SourceCoded(Pull):
    span = _INDICES

    def start(self) -> None:
        super().start()
        self._last_index = int(self.rng.integers(_INDICES))

    def vector(self, generation: int, number: int) -> Symbols:
        manifest = self.file.manifest
        return _vector(manifest.field, manifest.packets, self.file.needed(generation), number)

    def shortfall(self, generation: int) -> int:
        """Any packet makes up for any other, so it asks for those that will be lost beforehand."""
        missing = self.file.needed(generation) - self.file.held(generation)
        return super().shortfall(generation) + round(missing * self.loss / max(1 - self.loss, 0.25))

    def from_whole(self, supplier: Supplier, generation: int, most: int) -> Iterable[Offer]:
        """Fresh packets. Those that the neighbourhood is short of come before all else."""
        announced = self.unasked(generation, set(self.priority.get(generation, ())))
        scarce = self.shortfall(generation) - len(announced)
        first = 0
        if supplier.stripe is not None:  # each of the source's children first takes its part
            part = -(-self.file.needed(generation) // supplier.stripe[1])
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
        held = {generation * self.span + number for number in self.file.pieces(generation)}
        mine = held | self.asked.get(generation, {}).keys()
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
