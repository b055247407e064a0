"""Packets that arrive twice."""

from peer.faults.base import Flight, LinkFault
from subspan.plugins.registry import register


@register("duplicate")
class Duplicate(LinkFault):
    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        return [flight, flight] if self.strikes() else [flight]
