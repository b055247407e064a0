"""A log of the packets that came, of bounded length for each link."""

from collections import Counter, defaultdict
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

Link = TypeVar("Link", str, int)


class LinkLog(NamedTuple):
    """Packets of one link, each with the slots in which it left and arrived."""

    sent: list[int]
    arrived: list[int]
    rows: list[bytes]


def log_length(packets: int) -> int:
    """Past this, a link's log takes only packets that raised the peer's rank."""
    return 4 * packets + 256


class ArrivalLog(Generic[Link]):
    """One flat list for all links: it is written for every packet, and read once if at all."""

    __slots__ = ("_entries", "_length", "_lengths", "_uncounted")

    def __init__(self, packets: int) -> None:
        self._entries: list[Any] = []  # link, sent, arrived, row, link, ...
        self._length = log_length(packets)
        self._uncounted = 4 * self._length  # with fewer entries, no link can be that long
        self._lengths: Counter[Link] | None = None

    def add(self, link: Link, sent: int, arrived: int, row: bytes, new: bool) -> bool:
        """Whether it was kept."""
        if len(self._entries) < self._uncounted or self._admits(link, new):
            self._entries += link, sent, arrived, row
            return True
        return False

    def by_link(self) -> dict[Link, LinkLog]:
        entries, logs = iter(self._entries), defaultdict[Link, list[Any]](list)
        for entry in zip(*[entries] * 4, strict=True):
            logs[entry[0]] += entry
        return {link: LinkLog(own[1::4], own[2::4], own[3::4]) for link, own in logs.items()}

    def spans(self) -> dict[Link, list[int]]:
        """The first and the last slot in which each link sent."""
        links, sent = self._entries[0::4], self._entries[1::4]
        pairs = sorted(zip(links, sent, strict=True), key=itemgetter(1))
        first, last = dict(reversed(pairs)), dict(pairs)
        return {link: [first[link], last[link]] for link in dict.fromkeys(links)}

    def _admits(self, link: Link, new: bool) -> bool:
        if self._lengths is None:
            self._lengths = Counter(self._entries[0::4])
        self._lengths[link] += 1
        return new or self._lengths[link] <= self._length
