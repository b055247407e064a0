"""What the core asks of a scheme. The core signs, counts and collects; a scheme only chooses."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Child, Links
from subspan.protocol.frames import Notice, Packet

Allowance = Callable[[Child], int]  # the most packets that a link can take now
Outgoing = tuple[Child, int, bytes]  # a packet's link, generation and data

NEVER = 2**62
_NOTICES_A_ROUND_TRIP = 8


class Scheme(ABC):
    """`now` is the time that timers go by, and `slot` is what packets are stamped with.

    They differ on the free clock, whose slots jump.
    """

    recodes = True  # whether packets carry coding vectors that relays have mixed

    __slots__ = (
        "collector", "config", "links", "now", "packet_bytes", "slot", "waiting", "wake_at",
    )  # fmt: skip

    def __init__(self, config: PeerConfig, collector: Collector, links: Links) -> None:
        self.config = config
        self.collector = collector
        self.links = links
        self.packet_bytes = collector.manifest.width * collector.field.itemsize
        self.now = 0
        self.slot = config.since
        self.wake_at = NEVER  # when `notices` next has something to do by itself
        self.waiting = False  # the first generation is held back; see `peer/waiting.py`

    @abstractmethod
    def relink(self, new: Collection[str]) -> None:
        """The links have changed, and these neighbours are new."""

    @abstractmethod
    def remind(self) -> None:
        """Nothing has come for a while, perhaps because notices were lost."""

    @abstractmethod
    def advance(self) -> None:
        """The first generation that the peer lacks is now a later one."""

    @abstractmethod
    def packets(self, allowance: Allowance) -> Iterable[Outgoing]:
        """What to send now. A link's `allowance` is asked for once, and only if it will be used."""

    @abstractmethod
    def notices(self) -> list[tuple[str, Notice]]:
        """What to tell whom, after this slot's packets."""

    @abstractmethod
    def hear(self, sender: str, notice: Notice) -> None:
        """A neighbour's notice."""

    def is_idle(self) -> bool:
        """Whether it has nothing to send or to time. The peer holds all or nothing."""
        return False

    def _children_are_served(self) -> bool:
        end = self.collector.generation  # with nothing held, no child can want less
        return all(link.wants >= end for link in self.links.children.values())

    def unpack(self, packet: Packet) -> bytes:
        """The packet as a coding vector and a payload, where the scheme does not recode."""
        return packet.data

    @abstractmethod
    def arrived(self, sender: str, packet: Packet, is_open: bool, new: bool | None) -> None:
        """A packet has been to the collector. `new` is None if it was turned away."""

    def transit(self, stamped: int) -> int:
        """The slots that a frame was on its way, as far as the clock can tell."""
        shared_clock = self.config.protocol.clock == "slots"
        return self.slot - stamped if shared_clock and 0 < stamped < self.slot else 0

    def pause(self, transit: int) -> int:
        """The least time between two notices on a link, which would else outnumber the packets."""
        return max(1, 2 * transit // _NOTICES_A_ROUND_TRIP) if self.config.timed else 1
