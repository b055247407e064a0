"""Packets that are overtaken by those of the next slot."""

from peer.faults.base import Flight, LinkFault
from subspan.plugins.registry import register


@register("reorder")
class Reorder(LinkFault):
    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        return [Flight(flight.packet, flight.delay + 1)] if self.strikes() else [flight]
