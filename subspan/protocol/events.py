"""A service's record of what it did, for the testbed to collect and for the logs."""

import logging
from collections import deque
from itertools import islice
from typing import Any

from subspan.protocol.messages import Event, Log, LogQuery

log = logging.getLogger(__name__)

_EVENTS_KEPT = 200_000


def log_event(event: Event, to: logging.Logger = log) -> None:
    if to.isEnabledFor(logging.INFO):
        fields = {"event": event.kind, "slot": event.slot, "nodes": event.nodes}
        words = " ".join([event.kind, *event.nodes])
        to.info(
            "slot %d: %s", event.slot, words, extra={"fields": fields | {"detail": event.detail}}
        )


class EventLog:
    def __init__(self) -> None:
        self.slot = 0
        self.total = 0
        self._events: deque[Event] = deque(maxlen=_EVENTS_KEPT)

    def add(self, kind: str, *nodes: str, **detail: Any) -> None:
        self._events.append(Event(self.slot, kind, list(nodes), detail))
        self.total += 1
        log_event(self._events[-1])

    def read(self, query: LogQuery) -> Log:
        newest = islice(reversed(self._events), max(0, self.total - query.after))
        return Log(list(newest)[::-1], self.total)
