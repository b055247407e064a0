"""Private check vectors, with which a peer turns polluted packets away as they arrive."""

import numpy as np

from peer.buffer import LinkLog
from subspan.coding import Field, Symbols


class Guard:
    """For one generation. The first bad packet of each link is kept as evidence."""

    def __init__(self, field: Field, since: int, checks: Symbols) -> None:
        self._field = field
        self.since = since
        self.renew(checks)

    def renew(self, checks: Symbols) -> None:
        self._columns = np.ascontiguousarray(checks.T)
        self.rejected: dict[str, LinkLog] = {}

    def admits(self, sender: str, sent: int, arrived: int, data: bytes) -> bool:
        packet = self._field.from_wire(data, len(self._columns))
        if not self._field.matmul(packet, self._columns).any():
            return True
        self.rejected.setdefault(sender, LinkLog([sent], [arrived], [data]))
        return False
