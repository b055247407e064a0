"""A limit on each caller's rate of requests, so that one cannot use up another's share."""

import time

from subspan.protocol import limits
from subspan.protocol.refusal import Refused

_CALLERS_REMEMBERED = 50_000


class Throttle:
    def __init__(self) -> None:
        self._free_at: dict[str, float] = {}

    def count(self, caller: str) -> None:
        now = time.monotonic()
        if len(self._free_at) > _CALLERS_REMEMBERED:
            self._free_at.clear()
        free_at = max(self._free_at.get(caller, now), now) + 1 / limits.REQUESTS_PER_SECOND
        if (free_at - now) * limits.REQUESTS_PER_SECOND > limits.REQUEST_BURST:
            raise Refused(f"more than {limits.REQUESTS_PER_SECOND} requests a second", 429)
        self._free_at[caller] = free_at
