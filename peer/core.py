"""The paper's dissemination protocol at one node, with no sockets.

The rules that it keeps:

- `send(t)` combines only what was held at the end of slot t - 1. Under the slot clock arrivals wait
  for `settle`, which applies them in the order of their senders' names.
- Under the free clock arrivals apply at once, and `slot` is a Lamport clock. The same rule then
  holds with no agreement on time, so inference and attacker location need no second version.
- On timed links it is called only when something has happened, so timers count slots, not calls.
- What each link carries is the choice of a scheme. The paper's is `peer/schemes/coded.py`.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import partial

from peer.attack import Polluter
from peer.collector import Collector
from peer.config import PeerConfig, window_size
from peer.counters import Counters, Traffic
from peer.links import Child, Links
from peer.observations import Observations
from peer.rewirer import Rewirer
from peer.rewiring import make_policy
from peer.schemes import make_scheme
from peer.schemes.base import NEVER
from peer.signer import Signer
from peer.waiting import Waiting
from subspan.coding import Manifest, Store
from subspan.coding.checksum import crc32
from subspan.errors import InputError
from subspan.protocol import limits
from subspan.protocol.access import ANONYMOUS
from subspan.protocol.frames import Frame, Packet, Vote, sealed
from subspan.protocol.messages import Assignment, Rewire
from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Attacker
from subspan.seeds import generator


class Peer:
    """A peer that knows which file the swarm is spreading."""

    __slots__ = (
        "_feeders", "_has_mail", "_header", "_horizon", "_inbox", "_inbox_length", "_is_free",
        "_rewirer",
        "_scheme", "_settled_at", "_since", "_timed", "_told_generation", "_votes", "_waiting",
        "collector", "config", "counters", "links", "observations", "packet_bytes", "polluter",
        "requests", "signer", "slot",
    )  # fmt: skip

    def __init__(
        self,
        config: PeerConfig,
        manifest: Manifest,
        open_store: Callable[[Manifest], Store],
        counters: Counters,
        horizon: Callable[[], int] = lambda: limits.SLOT,
    ) -> None:
        name, seed, since = config.name, config.seed, config.since
        window = window_size(config, manifest)
        self.config = config
        self.counters = counters
        self.slot, self._horizon = since, horizon
        self.collector = Collector(
            manifest, open_store(manifest), window, _unpadded_from(config, manifest)
        )
        self.links = Links(name, seed, self.collector.field)
        # The rate of a cut needs all that share a link with the first generation; in slots none do.
        in_flight = max(config.observed_generations, window if config.timed else 1)
        self.observations = Observations(
            manifest, since, generator(seed, "ports", name, since), in_flight
        )
        self._scheme = make_scheme(config, self.collector, self.links)
        self.packet_bytes = self._scheme.packet_bytes
        self.signer: Signer | None = None
        self.polluter: Polluter | None = None
        self.misbehave(config.attacker)
        self.requests: list[Rewire] = []
        self._settled_at = 0
        self._waiting = Waiting(config.protocol)
        self._scheme.waiting = self._scheme.recodes and not self.collector.generation
        policy = make_policy(config, manifest)
        self._rewirer = None if policy is None else Rewirer(name, policy, self.collector)
        self._header = manifest.packets * self.collector.field.itemsize
        self._inbox: dict[str, Sequence[Frame]] = {ANONYMOUS: ()}  # of all who may write, in order
        self._has_mail = False
        self._feeders: dict[str, Traffic] = {}  # the parents from which a packet has come
        self._inbox_length = (6 + 2 * window) * manifest.packets + 64
        self._votes: list[str] = []
        self._told_generation = self.collector.generation
        self._is_free = config.protocol.clock == "free"
        self._timed, self._since = config.timed, since

    @property
    def wake_at(self) -> int | None:
        """On timed links, the next slot in which to `settle` and `send` even if nothing came."""
        due = self._scheme.wake_at
        if self._scheme.waiting and (left := self._waiting.slots_left) is not None:
            due = min(due, self._settled_at + left)
        if self.collector.trouble is not None:
            due = min(due, self._settled_at + self.config.protocol.patience)
        return None if due == NEVER else max(self.config.since + due, self.slot + 1)

    def is_idle(self) -> bool:
        """Whether `send` and `settle` will do nothing until it hears from somebody."""
        collector = self.collector
        if (collector.progress and not collector.complete) or collector.checked or collector.guards:
            return False
        return not (self._has_mail or self._rewirer or self.polluter) and self._scheme.is_idle()

    def skip_to(self, slot: int, sends: int) -> None:
        self.slot = self._scheme.slot = slot
        self._scheme.now += sends

    def misbehave(self, attacker: Attacker | None) -> None:
        if attacker is not None and attacker.does == "pollute" and not self._scheme.recodes:
            raise Refused(f"polluters need the scheme 'coded', not {self.config.scheme!r}", 409)
        manifest = self.collector.manifest
        self.polluter = Polluter(attacker, manifest, self.config.seed) if attacker else None

    def assign(self, assignment: Assignment) -> None:
        links, before = self.links, self.links.neighbours
        links.assign(assignment.neighbours, self.slot, fastest=assignment.manifest.packets)
        self._inbox = {name: self._inbox.get(name, ()) for name in (ANONYMOUS, *links.neighbours)}
        self._feeders.clear()
        self._waiting.adapt(assignment)
        self.collector.checked = assignment.checked
        if self.signer is not None:
            self.signer.assign(assignment.neighbours)
        self._tell_time()
        self._scheme.relink(links.neighbours.keys() - before.keys())
        if self._rewirer is not None:
            for name in sorted(before.keys() - links.neighbours.keys()):
                self._rewirer.forget(name)

    def remind_parents(self) -> None:
        """Say again what is wanted, in case a restart or a partition made a parent misremember."""
        self._scheme.remind()

    def send(
        self, slot: int, congested: Container[str] = (), room: Mapping[str, int] | None = None
    ) -> dict[str, list[Frame]]:
        """The frames of one slot, by neighbour.

        On timed links `room` has the packets that each link can take now, in place of its rate.
        """
        self.slot = slot
        scheme, allowance = self._scheme, Child.allowance
        scheme.slot = slot
        scheme.now = slot - self._since if self._timed else scheme.now + 1
        if congested or room is not None:
            allowance = partial(_allowance, congested, room)
        plain = self.polluter is None and self.signer is None
        out: dict[str, list[Frame]] = {}
        for link, generation, data in scheme.packets(allowance):
            if plain:
                packet = Packet(data, generation, slot, crc32(data))
            elif (made := self._packet(link.name, data, generation)) is None:
                continue  # an attacker withholds it, and the scheme takes it for sent
            else:
                packet = made
            out.setdefault(link.name, []).append(packet)
            if self.config.manifest is not None:  # only the source is given one
                self.observations.record_sent(generation, link.name, slot, data)
            self.counters.sent += 1
        notices = scheme.notices()
        if self._votes:
            notices += [(name, Vote()) for name in self._votes]
            self._votes.clear()
        for name, notice in notices:
            if name in self.links.neighbours:
                signed = notice if self.signer is None else self.signer.notice(name, notice, slot)
                out.setdefault(name, []).append(signed)
        return out

    def receive(self, sender: str, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if type(frame) is Packet and len(frame.data) != self.packet_bytes:
                raise Refused(
                    f"a packet of this swarm has {self.packet_bytes} bytes, not {len(frame.data)}"
                )
        if (queue := self._inbox.get(sender)) is None:
            return  # in flight when the link was cut
        if self._is_free:
            self._apply(sender, frames)
        else:
            if queue or len(frames) > self._inbox_length:
                frames = [*queue, *frames[: self._inbox_length - len(queue)]]
            self._inbox[sender], self._has_mail = frames, True

    def settle(self) -> None:
        """End the slot: apply its arrivals, and decide what to do about them."""
        scheme, collector, inbox = self._scheme, self.collector, self._inbox
        if scheme.slot != self.slot:
            self._tell_time()
        if self._has_mail:
            self._has_mail = False
            for sender, frames in inbox.items():
                if frames:
                    inbox[sender] = ()
                    self._apply(sender, frames)
        if collector.trouble is not None:
            collector.store_decoded()
        if scheme.waiting and collector.version:
            elapsed = scheme.now - self._settled_at if self._timed else 1
            self._waiting.end_slot(collector.rank, elapsed)
            scheme.waiting = not self._waiting.over
        self._settled_at = scheme.now
        if self._rewirer is not None:
            self._rewirer.decide(list(self.links.neighbours), self._votes, self.requests)
        if collector.generation != self._told_generation:
            self.note_progress()

    def note_progress(self) -> None:
        collector = self.collector
        if collector.generation != self._told_generation:
            self._told_generation = collector.generation
            self._scheme.waiting = False
            self._scheme.advance()
            if self._rewirer is not None:
                self._rewirer.advance()
            if collector.complete:
                self.counters.completed = self.slot

    def _tell_time(self) -> None:
        """Give the scheme the slot. Unless links are timed, its timers count calls of `send`."""
        self._scheme.slot = self.slot
        if self._timed:
            self._scheme.now = self.slot - self._since

    def _packet(self, receiver: str, data: bytes, generation: int) -> Packet | None:
        slot, stamp = self.slot, self.collector.stamp(generation)
        if self.polluter is not None and self.polluter.targets(receiver, slot):
            if (instead := self.polluter.tamper(receiver, data, generation)) is None:
                return None
            data, generation = instead
            stamp = self.collector.stamp(generation)
            slot, stamp = self.polluter.mark(slot, stamp, self.collector.checked)
            if self.polluter.pollutes:
                self.counters.polluted[receiver] += 1
        if self.signer is None:
            return sealed(data, generation, slot)
        return self.signer.packet(receiver, data, generation, slot, stamp)

    def _apply(self, sender: str, frames: Sequence[Frame]) -> None:
        if self.signer is not None:
            count, frames = len(frames), self.signer.genuine(sender, frames, self._scheme.now)
            self.counters.damaged += count - len(frames)
        for frame in frames:
            if isinstance(frame, Packet):
                if sender in self._feeders or sender in self.links.parents or sender == ANONYMOUS:
                    self._take(sender, frame)
            elif type(frame) is not Vote:
                self._scheme.hear(sender, frame)
            elif self._rewirer is not None:
                self._rewirer.policy.hear_vote(sender)

    def _take(self, sender: str, packet: Packet) -> None:
        data, generation, sent = packet.data, packet.generation, packet.slot
        if packet.crc != crc32(data) and packet.damaged:
            self.counters.damaged += 1
            return
        if self._is_free and self.slot < sent <= self._horizon():
            self.slot = min(sent, self.slot + limits.SLOT // 2**24)
        collector, scheme, slot = self.collector, self._scheme, self.slot
        if not 0 < sent < slot:
            sent = slot
        try:
            if not scheme.recodes:
                data = scheme.unpack(packet)
            if is_open := generation in collector.open:
                signed = None if self.signer is None else self.signer.as_evidence(sender, packet)
                new = collector.take(generation, sender, sent, slot, data, signed)
                if self._rewirer is not None and new is not None:
                    self._rewirer.observe(generation, sender, data[: self._header], new)
            else:
                new = collector.pass_over(generation, data)
        except InputError:  # a symbol outside the field
            self.counters.damaged += 1
            return
        scheme.arrived(sender, packet, is_open, new)
        if (link := self._feeders.get(sender)) is None:
            port = self.observations.port(sender)
            link = self._feeders[sender] = self.counters.link(sender, port, slot)
        if generation < self.observations.generations and new is not None:
            self.observations.record(generation, link.port, sent, slot, data, new)
        self.counters.record(sender, link, slot, packet, new)


def _allowance(congested: Container[str], room: Mapping[str, int] | None, link: Child) -> int:
    if link.name in congested:
        return 0
    return link.allowance() if room is None else room.get(link.name, 0)


def _unpadded_from(config: PeerConfig, manifest: Manifest) -> int | None:
    """Padding costs time on timed links, but inference assumes that the source has rank n."""
    if config.scheme != "coded":
        return 0
    return config.observed_generations if config.timed and manifest.coding == "vectors" else None
