"""When a link that failed may try again, and the log's account of it."""

import logging
import time

from subspan.protocol.messages import Neighbour
from subspan.text import printable

log = logging.getLogger(__name__)

_FIRST_SECONDS = 0.05
_LONGEST_SECONDS = 5.0
_FAILURES_TO_TELL = 3  # one or two are routine: a peer has just left, or awaits its keys


class Backoff:
    """`links_down` is shared by a transport's links, and holds each one's trouble by address."""

    __slots__ = ("_links_down", "_neighbour", "_retry_at", "_told", "failures")

    def __init__(self, neighbour: Neighbour, links_down: dict[str, str]) -> None:
        self._neighbour = neighbour
        self._links_down = links_down
        self._retry_at = 0.0
        self._told: str | None = None
        self.failures = 0

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._retry_at - time.monotonic()) if self.failures else 0.0

    def failed(self, reason: str) -> None:
        pause = min(_FIRST_SECONDS * 2 ** min(self.failures, 16), _LONGEST_SECONDS)
        self._retry_at = time.monotonic() + pause
        self.failures += 1
        if self.failures >= _FAILURES_TO_TELL and reason != self._told:
            self._told = reason
            trouble = self._tell(logging.WARNING, f"is down: {reason}", reason=reason)
            self._links_down[self._neighbour.address] = trouble

    def succeeded(self) -> None:
        if self._told is not None:
            self._tell(logging.INFO, "is up again")
        self.forget()

    def forget(self) -> None:
        if self._told is not None:
            self._links_down.pop(self._neighbour.address, None)
        self.failures, self._told = 0, None

    def _tell(self, level: int, what: str, **more: str) -> str:
        name, address = self._neighbour.name, self._neighbour.address
        # The words may be another machine's, and may go straight to a terminal.
        line = printable(f"the link to {name} at {address} {what}"[:1000])
        log.log(level, "%s", line, extra={"fields": {"to": name, "address": address, **more}})
        return line
