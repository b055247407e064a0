"""GossipSub 1.1 and 1.2 (github.com/libp2p/specs) for one topic, without scoring.

- A peer forwards a message, once it is whole, to the few neighbours in its *mesh*.
- At a heartbeat it grafts or prunes neighbours, if the mesh is too small or too large.
- At a heartbeat it also announces recent messages to some others (IHAVE), which may ask (IWANT).
- It tells its mesh when a large message has come (IDONTWANT), so that they need not send it.
"""

import math
from typing import Annotated, Any, Literal

from msgspec import Meta

from peer.clocks import DUE
from peer.links import Link
from peer.schemes.base import Arrival, Piece
from peer.schemes.push import Push
from peer.schemes.repair import Ask, Holds, Word
from subspan.coding.manifest import MAX_PACKET_SIZE
from subspan.errors import InputError
from subspan.plugins.registry import register
from subspan.protocol.frames import Items, in_parts
from subspan.protocol.settings import Positive, Settings, Slot
from subspan.units import parse_time

_BACKOFF = 60.0  # seconds after a prune in which neither side grafts the other
_FOLLOW_UP = 3.0  # seconds for which one announcer is given to answer an IWANT


class Graft(Word, frozen=True):
    pass


class Prune(Word, frozen=True):
    pass


class IHave(Word, frozen=True):
    messages: Items


class IWant(Word, frozen=True):
    messages: Items


class IDontWant(Word, frozen=True):
    message: Slot


@register("gossipsub")
class GossipSub(Push):
    Notice = Graft | Prune | IHave | IWant | IDontWant | Ask | Holds

    class Options(Settings, frozen=True):
        """Ethereum's values. The last three are as in Go's library, and Rust's has the opposite."""

        mesh: Positive = 8
        mesh_low: Positive = 6
        mesh_high: Positive = 12
        heartbeat: str = "0.7 s"
        cached_heartbeats: Positive = 6
        gossiped_heartbeats: Slot = 3
        gossip_peers: Slot = 6
        gossip_share: Annotated[float, Meta(ge=0, le=1)] = 0.25
        idontwant_above: Slot = 1024
        flood_publish: bool = False
        iwant: Literal["every", "one"] = "every"
        purge_queue: bool = False

        def __post_init__(self) -> None:
            if not self.mesh_low <= self.mesh <= self.mesh_high:
                raise InputError(
                    f"mesh is {self.mesh}, but must lie between mesh_low and mesh_high, "
                    f"which are {self.mesh_low} and {self.mesh_high}"
                )
            if self.gossiped_heartbeats > self.cached_heartbeats:
                raise InputError("gossiped_heartbeats cannot be more than cached_heartbeats")
            if not parse_time(self.heartbeat, "heartbeat"):
                raise InputError("heartbeat must be longer than 0 s")

    @classmethod
    def shape(cls, size: int) -> tuple[int, int]:
        return max(1, -(-size // MAX_PACKET_SIZE)), 256

    def start(self) -> None:
        super().start()
        self.mesh: dict[Link, None] = {}
        self._pruned_at: dict[Link, float] = {}
        self._cache: dict[int, int] = {}  # recent messages, with the heartbeat before each
        self._holders: dict[int, set[Link]] = {}  # of messages that it lacks
        self._asked: dict[int, tuple[Link, float]] = {}  # likewise, the last IWANT and its time
        self._senders: dict[int, Link] = {}  # likewise, who sent the last useful packet
        self._period = parse_time(self.options.heartbeat, "heartbeat")
        self._phase = self.now + self._period * self.rng.random()
        self._due: int | None = None  # the next heartbeat, if it has work

    def unlinked(self, link: Link) -> None:
        super().unlinked(link)
        self.mesh.pop(link, None)
        self._pruned_at.pop(link, None)

    def received(self, link: Link, packet: Arrival) -> None:
        super().received(link, packet)
        if packet.useful:
            self._senders[packet.generation] = link
        if packet.useful or packet.generation in self._senders:
            self._holders.setdefault(packet.generation, set()).add(link)

    def rejected(self, link: Link, piece: Piece) -> None:
        """In place of scoring: the next announcer is asked, and a forger is pruned if it can be."""
        super().rejected(link, piece)
        self._asked.pop(piece.generation, None)
        if link in self.mesh and (len(self.mesh) > self.options.mesh_low or self._candidates()):
            self._prune(link)

    def spread(self, generation: int) -> None:
        options, beat = self.options, self._beat()
        if len(self.mesh) < options.mesh_low:  # as when a message comes before the first heartbeat
            self._tend_mesh()
        holders, sender = self._holders.pop(generation, ()), self._senders.pop(generation, None)
        asked, _ = self._asked.pop(generation, (None, 0))
        size = self.file.needed(generation) * self.file.manifest.packet_size
        if sender is not None and size > options.idontwant_above:
            for link in self.links.parents:
                is_sending = link in self.mesh or (link is asked and options.purge_queue)
                if is_sending and link is not sender:
                    link.tell(IDontWant(self.file.generation, generation))
        floods = options.flood_publish and self.file.publishes(generation)
        for link in self.links.children:
            if (floods or link in self.mesh) and link not in holders and generation >= link.wants:
                self.enqueue(link, generation)
        self._cache = {each: self._cache[each] for each in self._recent(options.cached_heartbeats)}
        self._cache[generation] = beat
        self.file.kept.drop(min(self._cache))

    def heard(self, link: Link, notice: Any) -> None:
        super().heard(link, notice)
        match notice:
            case Graft() if self._is_backing_off(link):
                self._prune(link)
            case Graft():
                self.mesh[link] = None
            case Prune():
                self.mesh.pop(link, None)
                self._pruned_at[link] = self.now
            case IHave() if link.is_parent and not self.repair.distrusts(link):
                self._take_announcement(link, notice.messages)
            case IWant() if link.is_child:
                for generation in self._recent(self.options.cached_heartbeats):
                    if generation in notice.messages:
                        self.enqueue(link, generation)
            case IDontWant():
                self._spare(link, notice.message)

    def update(self) -> None:
        super().update()
        if self._due is not None and self._beat() >= self._due:
            self._due = None
            self._tend_mesh()
            self._gossip()
        if self._due is None and self._has_work():
            self._due = self._beat() + 1
        if self._due is not None:
            self.wake_at(self._phase + self._due * self._period)

    def _beat(self) -> int:
        """The number of the last heartbeat, whether or not the peer woke for it."""
        return math.floor((self.now + 2 * DUE - self._phase) / self._period)

    def _recent(self, heartbeats: int) -> list[int]:
        """The messages that came since so many heartbeats ago."""
        oldest = self._beat() - heartbeats
        return [generation for generation, beat in self._cache.items() if beat > oldest]

    def _has_work(self) -> bool:
        options = self.options
        if len(self.mesh) < options.mesh_low and self._candidates():
            return True
        return len(self.mesh) > options.mesh_high or bool(self._recent(options.gossiped_heartbeats))

    def _is_backing_off(self, link: Link) -> bool:
        return self.now < self._pruned_at.get(link, -math.inf) + _BACKOFF

    def _candidates(self) -> list[Link]:
        return [
            each for each in self.links if not (each in self.mesh or self._is_backing_off(each))
        ]

    def _some(self, links: list[Link], count: int) -> list[Link]:
        return [links[index] for index in self.rng.permutation(len(links))[:count]]

    def _tend_mesh(self) -> None:
        options, size = self.options, len(self.mesh)
        if size < options.mesh_low:
            for link in self._some(self._candidates(), options.mesh - size):
                self.mesh[link] = None
                link.tell(Graft(self.file.generation))
        elif size > options.mesh_high:
            for link in self._some(list(self.mesh), size - options.mesh):
                self._prune(link)

    def _prune(self, link: Link) -> None:
        self.mesh.pop(link, None)
        self._pruned_at[link] = self.now
        link.tell(Prune(self.file.generation))

    def _gossip(self) -> None:
        options = self.options
        if messages := self._recent(options.gossiped_heartbeats + 1):  # this one has just begun
            others = [link for link in self.links.children if link not in self.mesh]
            count = max(options.gossip_peers, int(options.gossip_share * len(others)))
            for link in self._some(others, count):
                for part in in_parts(messages):
                    link.tell(IHave(self.file.generation, part))

    def _take_announcement(self, link: Link, messages: list[int]) -> None:
        for generation in messages:
            self.file.expect(generation)
        wanted = [each for each in messages if each in self.file.open and self._may_ask(each)]
        self._asked |= dict.fromkeys(wanted, (link, self.now))
        if wanted:
            link.tell(IWant(self.file.generation, wanted))

    def _may_ask(self, generation: int) -> bool:
        _, asked_at = self._asked.get(generation, (None, -math.inf))
        return self.options.iwant == "every" or self.now >= asked_at + _FOLLOW_UP

    def _spare(self, link: Link, generation: int) -> None:
        """A message that has begun to leave cannot be called back."""
        self.file.expect(generation)
        queued = self.queues.get(link, {}).get(generation, ())
        if generation in self.file.open:
            self._holders.setdefault(generation, set()).add(link)
        elif self.options.purge_queue and len(queued) == self.file.needed(generation):
            del self.queues[link][generation]
