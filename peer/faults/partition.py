"""Nothing crosses between some nodes and the rest. The services still reach both sides."""

from collections.abc import Set
from typing import ClassVar

from peer.faults.base import Flight, LinkFault
from subspan.plugins.registry import register
from subspan.protocol.settings import Fault


@register("partition")
class Partition(LinkFault):
    needs: ClassVar[Set[str]] = {"nodes"}
    allows: ClassVar[Set[str]] = set()
    stops_notices = True

    @classmethod
    def covers(cls, fault: Fault, sender: str, receiver: str) -> bool:
        side = fault.nodes or []
        return (sender in side) != (receiver in side)

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        return []
