"""No coding: the file's own packets, rarest first, as in BitTorrent."""

import heapq
from collections.abc import Iterable

from peer.schemes.pull import Offer, Pull
from peer.schemes.supplier import Supplier
from subspan.plugins.registry import register
from subspan.protocol import limits


@register("pieces")
class Pieces(Pull):
    def start(self) -> None:
        self.span = self.file.manifest.packets
        super().start()

    def from_whole(self, supplier: Supplier, generation: int, most: int) -> Iterable[Offer]:
        first, needed = generation * self.span, self.file.needed(generation)
        priority = self.priority.setdefault(generation, {})
        unasked = sorted(self.unasked(generation, set(range(first, first + needed))))
        for item in unasked:
            if item not in priority:
                priority[item] = self.first_priority(generation)
        if supplier.stripe is None:
            unasked.sort(key=priority.__getitem__)
            return [(priority[item], item) for item in unasked[:most]]
        # The source's children each take other pieces first, so that one whole copy is out soonest.
        own, stripes = supplier.stripe
        head_start = 2 * limits.WINDOW
        return heapq.nsmallest(
            most,
            ((priority[item] - head_start * (item % stripes == own), item) for item in unasked),
        )

    def substitute(self, supplier: Supplier, item: int) -> int | None:
        generation = item // self.span
        has_it = supplier.has_all(generation) or item in supplier.items.get(generation, ())
        return item if has_it else None
