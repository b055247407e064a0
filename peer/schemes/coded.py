"""The paper's protocol, one generation at a time.

Each link carries uniform combinations of the first generation that its receiver lacks, and nothing
once it lacks none. The only feedback is a `Want` when a generation is finished.
"""

from collections.abc import Collection, Iterable
from operator import attrgetter

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Child, Links
from peer.schemes.base import Allowance, Outgoing, Scheme
from peer.schemes.draws import draw
from subspan.protocol.frames import Need, Notice, Packet, Poll, Want

_ROUND_TRIP = 3  # slots until a Want has had its effect
_wants = attrgetter("wants")


class Coded(Scheme):
    __slots__ = ("_to_tell",)

    def __init__(self, config: PeerConfig, collector: Collector, links: Links) -> None:
        super().__init__(config, collector, links)
        self._to_tell: set[str] = set()

    def relink(self, new: Collection[str]) -> None:
        if self.collector.generation or self.config.since:
            self._to_tell.update(new)

    def remind(self) -> None:
        self._to_tell.update(self.links.parents)

    advance = remind

    def packets(self, allowance: Allowance) -> Iterable[Outgoing]:
        collector = self.collector
        first = 1 if self.waiting else 0
        last = collector.generation if collector.rank else collector.generation - 1
        if last < first:
            return ()
        last -= collector.complete
        links: list[Child] = []
        for link in self.links.children.values():
            if first <= link.wants <= last:
                links += [link] * allowance(link)
        return draw(collector, links, [*map(_wants, links)]) if links else ()

    def is_idle(self) -> bool:
        return not self._to_tell and self._children_are_served()

    def notices(self) -> list[tuple[str, Notice]]:
        if not self._to_tell:
            return []
        names = sorted(self._to_tell & self.links.parents.keys())
        self._to_tell.clear()
        self.links.parents.update(dict.fromkeys(names, self.now))
        return [(name, Want(self.collector.generation)) for name in names]

    def hear(self, sender: str, notice: Notice) -> None:
        """A neighbour with a wider window says `Need` and `Poll`."""
        if isinstance(notice, Poll):
            self._to_tell.add(sender)
        elif isinstance(notice, Want | Need) and sender in self.links.children:
            self.links.children[sender].wants = notice.generation
            self.collector.keep_encoders(map(_wants, self.links.children.values()))

    def arrived(self, sender: str, packet: Packet, is_open: bool, new: bool | None) -> None:
        if not is_open and self.now - self.links.parents.get(sender, self.now) >= _ROUND_TRIP:
            self._to_tell.add(sender)
