"""What the core asks of a scheme. The core signs, counts and collects; a scheme only chooses."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Links
from subspan.protocol.frames import Notice, Packet

NEVER = 2**62
_NOTICES_A_ROUND_TRIP = 8


class Scheme(ABC):
    """`now` is the time that timers go by, and `slot` is what packets are stamped with.

    They differ on the free clock, whose slots jump.
    """

    recodes = True  # whether packets carry coding vectors that relays have mixed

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

    def offers(self, child: str) -> bool:
        """Whether there may be something to send to a child."""
        return True

    def offered(self) -> Iterable[str]:
        """Those children, each asked about only once the one before has been served."""
        return filter(self.offers, self.links.children)

    @abstractmethod
    def packets(self, child: str, most: int) -> list[tuple[int, bytes]]:
        """What to send now, as generations and data."""

    @abstractmethod
    def notices(self) -> list[tuple[str, Notice]]:
        """What to tell whom, after this slot's packets."""

    @abstractmethod
    def hear(self, sender: str, notice: Notice) -> None:
        """A neighbour's notice."""

    def unpack(self, packet: Packet) -> bytes:
        """The packet as a coding vector and a payload."""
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
