"""A link slower than its sender believes: a token bucket that drops what does not fit."""

from peer.faults.base import Flight, LinkFault, check_keys
from subspan.plugins.registry import register
from subspan.protocol.settings import Fault

_ROUNDING = 1e-9


@register("limit")
class Limit(LinkFault):
    _credit = 0.0
    _slot: int | None = None

    @classmethod
    def check(cls, fault: Fault) -> None:
        check_keys(fault, cls.needs, cls.allows)

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        if slot != self._slot:
            elapsed = 1 if self._slot is None else slot - self._slot
            saved = min(self._credit + (elapsed - 1) * self.rate, 1 - 2 * _ROUNDING)
            self._credit, self._slot = saved + self.rate, slot
        if self._credit < 1 - _ROUNDING:
            return []
        self._credit -= 1
        return [flight]
