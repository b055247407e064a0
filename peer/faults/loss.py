"""Lost packets: each on its own, or in bursts (Gilbert's two-state channel)."""

from collections.abc import Set
from typing import ClassVar

from peer.faults.base import Flight, LinkFault
from subspan.errors import InputError
from subspan.plugins.registry import register
from subspan.protocol.settings import Fault


@register("loss")
class Loss(LinkFault):
    allows: ClassVar[Set[str]] = {"node", "link", "burst"}
    _losing: bool | None = None

    @classmethod
    def check(cls, fault: Fault) -> None:
        super().check(fault)
        if fault.burst and (fault.rate or 0) > (most := fault.burst / (fault.burst + 1)):
            raise InputError(f"bursts of {fault.burst:g} allow a loss rate of at most {most:.3g}")

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        burst = self.fault.burst
        if burst is None or self._losing is None:
            self._losing = self.strikes()
        elif self._losing:
            self._losing = self.rng.random() >= 1 / burst
        else:  # bursts begin just often enough for the long-run share to be the rate
            self._losing = self.rng.random() < self.rate / (burst * (1 - self.rate))
        return [] if self._losing else [flight]
