"""A peer's links as its scheme sees them, and the envelope of the scheme's own notices."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, Final, SupportsIndex

import msgspec

from peer.clocks import Clock
from peer.collector import Collector, as_int
from subspan.coding.arithmetic import Source
from subspan.coding.streams import weight_stream
from subspan.protocol import messages
from subspan.protocol.frames import NOTICES, Note, Notice

_FIRST_ROUND_TRIP: Final = 0.2  # seconds, until one has been measured
_LEAST_ROUND_TRIP: Final = 0.001
_MICROSECONDS: Final = 1_000_000

_NOTICES: Final = frozenset(NOTICES)
_encode: Final = msgspec.msgpack.Encoder().encode


class Link:
    """To one neighbour, which is a parent if it sends us packets and a child if we send it some."""

    __slots__ = (
        "_is_timed", "_links", "_offset", "is_child", "is_parent", "name", "neighbour", "rate",
        "round_trip", "stream", "wants",
    )  # fmt: skip
    stream: Source  # of the weights of a child's packets

    def __init__(self, neighbour: messages.Neighbour, links: "Links") -> None:
        # A name is looked up several times a packet, and an interned one is never read for that.
        self.name = sys.intern(neighbour.name)
        self.neighbour = neighbour
        self.is_parent, self.is_child = neighbour.feeds, bool(neighbour.rate)
        self.rate = 0.0  # packets a slot, where the driver keeps to rates
        self.wants = 0  # the first generation that the neighbour lacks, as far as we have heard
        self.round_trip = _FIRST_ROUND_TRIP  # measured by the scheme's own notices, queues and all
        self._is_timed = False  # whether it has been measured
        self._links = links
        self._offset: int | None = None  # from our clock to the neighbour's last reading of its own

    def tell(self, notice: Any) -> None:
        """Send a notice, ahead of any packets that are chosen later."""
        if type(notice) not in _NOTICES:
            now = round(self._links.clock.now * _MICROSECONDS)
            notice = Note(
                _encode(notice), now, None if self._offset is None else now + self._offset
            )
        self._links.outbox.append((self, notice))

    def unwrap(self, note: Note, decode: Callable[[bytes], Any]) -> Any:
        """The scheme's notice in a `Note`. Raises ValueError if it holds none."""
        notice = decode(note.body)
        now = round(self._links.clock.now * _MICROSECONDS)
        self._offset = note.clock - now
        if (echo := note.echo) is not None and echo <= now:
            sample = max((now - echo) / _MICROSECONDS, _LEAST_ROUND_TRIP)
            self.round_trip += (sample - self.round_trip) / (4 if self._is_timed else 1)
            self._is_timed = True
        return notice


class Links:
    """All of them, in the order of the neighbours' names."""

    __slots__ = ("_file", "_key", "by_name", "children", "clock", "outbox", "parents")

    def __init__(self, name: str, seed: int, file: Collector, clock: Clock) -> None:
        self._key = seed, "link", name
        self._file = file
        self.clock = clock
        self.by_name: dict[str, Link] = {}
        self.children: list[Link] = []
        self.parents: list[Link] = []
        self.outbox: list[tuple[Link, Notice]] = []

    def __iter__(self) -> Iterator[Link]:
        return iter(self.by_name.values())

    def assign(
        self, neighbours: list[messages.Neighbour], slot: int
    ) -> tuple[list[Link], list[Link]]:
        """Returns the links that are gone, and the new ones. One that turned round is both."""
        before, self.by_name, file = self.by_name, {}, self._file
        for neighbour in sorted(neighbours, key=lambda each: each.name):
            old, link = before.get(neighbour.name), Link(neighbour, self)
            if old and (old.is_parent, old.is_child) == (link.is_parent, link.is_child):
                link, link.neighbour = old, neighbour
            elif old and old.is_child:
                link.stream = old.stream
            elif link.is_child:
                link.stream = weight_stream(file.field, *self._key, link.name, slot)
            link.rate = min(neighbour.rate, float(file.packets))
            self.by_name[link.name] = link
        self.children = [link for link in self if link.is_child]
        self.parents = [link for link in self if link.is_parent]
        file.kept.most = max(1, len(self.children)) * file.window
        gone = [link for link in before.values() if self.by_name.get(link.name) is not link]
        return gone, [link for link in self if before.get(link.name) is not link]

    def note_wants(self, link: Link, generation: SupportsIndex) -> None:
        """A neighbour has all generations before this one. What no child lacks leaves memory."""
        if as_int(generation) != link.wants:
            link.wants = as_int(generation)
            self._file.expect(link.wants - 1)
            least = self.children[0].wants if self.children else 0
            for child in self.children:
                least = min(least, child.wants)
            self._file.kept.drop(least)

    def describe(self) -> list[messages.Link]:
        return [messages.Link(link.name, link.neighbour.rate, link.is_parent) for link in self]
