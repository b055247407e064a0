"""Late packets: by a fixed number of slots, and by up to `jitter` more."""

from collections.abc import Set
from typing import ClassVar

from peer.faults.base import Flight, LinkFault
from subspan.errors import InputError
from subspan.plugins.registry import register
from subspan.protocol.settings import Fault

LONGEST_DELAY = 1000  # packets wait in memory


@register("delay")
class Delay(LinkFault):
    needs: ClassVar[Set[str]] = set()
    allows: ClassVar[Set[str]] = {"node", "link", "slots", "jitter"}

    @classmethod
    def check(cls, fault: Fault) -> None:
        super().check(fault)
        if not 0 < (fault.slots or 0) + (fault.jitter or 0) <= LONGEST_DELAY:
            raise InputError(f"a delay fault needs `slots` or `jitter`, {LONGEST_DELAY} at most")

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        jitter = int(self.rng.integers((self.fault.jitter or 0) + 1))
        return [Flight(flight.packet, flight.delay + (self.fault.slots or 0) + jitter)]
