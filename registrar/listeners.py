"""Peers evicted without proof. They may have been framed, so they can still ask for the file.

A listener is no part of the overlay. It gets one-way links from members, and only once it starves.
"""

from registrar.overlay import Overlay
from subspan.protocol.events import EventLog


class Listeners:
    def __init__(self, overlay: Overlay, events: EventLog) -> None:
        self._overlay = overlay
        self._events = events
        self.feeders: dict[str, list[str]] = {}  # by listener
        self._fed: dict[str, set[str]] = {}  # by feeder

    def fed_by(self, member: str) -> set[str]:
        return self._fed.get(member, set())

    def feed(self, listener: str) -> None:
        """New feeders each time, since the last ones left it starving."""
        overlay, before = self._overlay, self.feeders[listener]
        others = overlay.shuffled(name for name in overlay.names if name not in before)
        self.release(listener)
        self.feeders[listener] = sorted([*others, *before][: overlay.settings.min_degree])
        for feeder in self.feeders[listener]:
            self._fed.setdefault(feeder, set()).add(listener)
        overlay.changed.update([listener, *self.feeders[listener]])
        self._events.add("feed", listener, *self.feeders[listener])

    def release(self, listener: str) -> None:
        for feeder in self.feeders.get(listener, ()):
            self._fed[feeder].discard(listener)
            if feeder in self._overlay.graph:
                self._overlay.changed.add(feeder)
        self.feeders[listener] = []
