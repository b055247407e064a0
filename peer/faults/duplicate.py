"""Packets that arrive twice."""

from peer.faults.base import Flight, LinkFault


class Duplicate(LinkFault):
    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        return [flight, flight] if self.strikes() else [flight]
