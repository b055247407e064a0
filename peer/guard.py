"""Private check vectors, with which a peer turns polluted packets away as they arrive."""

from typing import NamedTuple

import numpy as np

from subspan.coding import Field, Symbols
from subspan.protocol.evidence import SignedPacket

_MOST_REJECTED = 64


class Rejected(NamedTuple):
    sent: int
    arrived: int
    data: bytes
    signed: SignedPacket | None


class Guard:
    """For one generation. One bad packet of each link is kept, even once the link is cut.

    An attacker's errors give it away only when enough of them are seen together.
    """

    def __init__(self, field: Field, checks: Symbols) -> None:
        self._field = field
        self.purged_at: int | None = None  # the slot, if it found pollution in the buffer
        self.purged: list[SignedPacket] = []  # the packets that had brought it in
        self.rejected: dict[str, Rejected] = {}
        self.unreported: set[str] = set()
        self.renew(checks)

    def renew(self, checks: Symbols) -> None:
        self._columns = np.ascontiguousarray(checks.T)
        self.unreported.clear()

    def admits(self, data: bytes) -> bool:
        packet = self._field.from_wire(data, len(self._columns))
        return not self._field.matmul(packet, self._columns).any()

    def reject(self, sender: str, packet: Rejected) -> None:
        if sender not in self.unreported:
            self.unreported.add(sender)
            self.rejected.pop(sender, None)
            self.rejected[sender] = packet
            if len(self.rejected) > _MOST_REJECTED:
                del self.rejected[next(iter(self.rejected))]
