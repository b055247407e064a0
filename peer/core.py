"""One peer, with no sockets. It signs, checks, collects and counts, alike for every scheme.

A driver calls three methods, and only when something has happened:

- `receive`, with frames that have come;
- `settle`, after a batch of those, or when `wake_at` has come;
- `send`, after `settle`, or when a link in `blocked` has room again.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Final

import msgspec
from msgspec.structs import replace

from peer.attack import Polluter
from peer.clocks import Clock
from peer.collector import Collector
from peer.config import PeerConfig, window_size
from peer.counters import Counters
from peer.links import Link, Links
from peer.observations import Observations
from peer.packing import Packing
from peer.rewirer import Rewirer
from peer.rewiring import make_policy
from peer.schemes import SCHEMES, Arrival, Mix, Piece
from peer.signer import Signer
from peer.traffic import Traffic
from peer.waiting import Waiting
from subspan.coding import Manifest, Store
from subspan.errors import InputError
from subspan.protocol.access import ANONYMOUS
from subspan.protocol.frames import Frame, Note, Packet, Vote, sealed
from subspan.protocol.messages import Assignment
from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Attacker
from subspan.seeds import generator

Room = Callable[[Link], int]  # the packets that a link can take now
_decoder = cache(msgspec.msgpack.Decoder)
_new_tuple: Final = tuple.__new__  # a named tuple's own constructor takes three times as long


class Peer:
    """A peer that knows which file the swarm is spreading."""

    __slots__ = (
        "_born", "_decode_notice", "_feeders", "_hashed", "_packing", "_recodes", "_retry_at",
        "_waiting", "assigned", "blocked", "clock", "collector", "config", "counters", "links",
        "observations", "packet_bytes", "polluter", "rewirer", "scheme", "signer",
    )  # fmt: skip

    def __init__(
        self, config: PeerConfig, manifest: Manifest, store: Store, counters: Counters, clock: Clock
    ) -> None:
        name, seed, since = config.name, config.seed, config.since
        kind, window = SCHEMES[config.scheme], window_size(config.protocol, manifest)
        self.config, self.counters, self.clock = config, counters, clock
        # Inference assumes that the source has rank n, so what it reads keeps its padding.
        padded = config.observed_generations if kind.recodes else 0
        self.collector = Collector(manifest, store, window, padded, config.manifest is not None)
        self.links = Links(name, seed, self.collector, clock)
        logged = max(config.observed_generations, config.logged_generations or window)
        self.observations = Observations(
            manifest, since, generator(seed, "ports", name, since), logged
        )
        self.scheme = kind(config, self.collector, self.links)
        self._packing = Packing(self.scheme)
        self.packet_bytes = self._packing.packet_bytes
        self.signer: Signer | None = None
        self.polluter: Polluter | None = None
        self.misbehave(config.attacker)
        policy = make_policy(config, manifest)
        self.rewirer = None if policy is None else Rewirer(name, policy, self.collector)
        self.assigned = False
        self._decode_notice = _decoder(kind.Notice).decode
        self._recodes = bool(kind.recodes)
        self._hashed = bool(manifest.piece_hashes)
        counters.by_message = bool(manifest.messages)
        self.blocked: list[Link] = []  # they ran out of room before the scheme ran out of packets
        self._feeders: dict[str, Traffic] = {}  # the parents from which a packet has come
        self._waiting = Waiting(config)
        self._born, self._retry_at = clock.now, math.inf
        self.scheme.waiting = self._recodes and not self.collector.generation
        self.scheme.start()

    @property
    def slot(self) -> int:
        return self.clock.slot

    @property
    def wake_at(self) -> float:
        """When to `settle`, even if nothing has come."""
        time = min(self.scheme.timer, self._retry_at)
        gives_up_at = self._waiting.gives_up_at
        return gives_up_at if gives_up_at < time and self.scheme.waiting else time

    def misbehave(self, attacker: Attacker | None) -> None:
        manifest = self.collector.manifest
        if attacker is not None and attacker.does == "pollute" and not self.scheme.recodes:
            if not manifest.piece_hashes:
                raise Refused("this swarm's manifest has no hashes to test its pieces by", 409)
            attacker = replace(attacker, pollutes="payload")  # a piece has no coding vector
        self.polluter = Polluter(attacker, manifest, self.config.seed) if attacker else None

    def assign(self, assignment: Assignment) -> None:
        # It seeds the new links' weights, so stored runs repeat only with this choice.
        slot = self.clock.slot if self.assigned else self.config.since
        gone, new = self.links.assign(assignment.neighbours, slot)
        self.assigned = True
        self._feeders.clear()
        self._waiting.adapt(assignment)
        self.collector.checked = assignment.checked
        if self.signer is not None:
            self.signer.assign(assignment.neighbours)
        for link in gone:
            self.scheme.unlinked(link)
            if self.rewirer is not None and link.name not in self.links.by_name:
                self.rewirer.forget(link.name)
        for link in new:
            self.scheme.linked(link)

    def publish(self, generation: int, data: bytes) -> None:
        """Bring a message of a stream into the swarm."""
        self.collector.publish(generation, data)
        self.settle()

    def receive(self, sender: str, frames: Sequence[Frame]) -> None:
        link = self.links.by_name.get(sender)
        if link is None and sender != ANONYMOUS:
            return  # in flight when the link was cut
        if self.signer is not None:
            age = round((self.clock.now - self._born) / self.config.slot_seconds)
            count, frames = len(frames), self.signer.genuine(sender, frames, age)
            self.counters.damaged += count - len(frames)
        for frame in frames:
            if type(frame) is Packet:
                if link is None or link.is_parent:
                    self._take(sender, link, frame)
            elif type(frame) is Vote:
                if self.rewirer is not None:
                    self.rewirer.policy.hear_vote(sender)
            elif link is not None:
                self._hear(link, frame)

    def settle(self) -> None:
        """Decide what to do about all that has happened since the last time."""
        scheme, collector, now = self.scheme, self.collector, self.clock.now
        if collector.trouble is not None:
            collector.store_decoded()
        self._retry_at = math.inf if collector.trouble is None else now + self._waiting.patience
        if scheme.waiting:
            scheme.waiting = not (collector.generation or self._waiting.ends(collector.rank, now))
        if self.rewirer is not None:
            self.rewirer.decide(self.links)
        while collector.newly_finished:
            generation = collector.newly_finished.pop(0)
            self.counters.finish(generation, self.clock.slot)
            scheme.finished(generation)
        if collector.complete and self.counters.completed is None and not collector.is_source:
            self.counters.completed = self.clock.slot
        scheme.timer = math.inf
        scheme.update()

    def send(self, room: Room) -> dict[str, list[Frame]]:
        """The frames that leave now, by neighbour. The links take turns at choosing a packet."""
        out: dict[str, list[Frame]] = {}
        self._flush_notices(out)
        links: list[Link] = []
        choices: list[Mix | Piece] = []
        self.blocked.clear()
        scheme: Any = self.scheme  # compiled code would insist on the types that a plug-in returns
        turns: list[tuple[Link, int]] = []
        for link in scheme.ready_links():
            if (most := room(link)) > 0:
                turns.append((link, most))
            else:
                self.blocked.append(link)
        taken = 0
        while turns:
            waiting, turns, taken = turns, [], taken + 1
            for link, most in waiting:
                if (choice := scheme.choose(link)) is not None:
                    links.append(link)
                    choices.append(self._packing.checked(choice))
                    if taken < most:
                        turns.append((link, most))
                    else:
                        self.blocked.append(link)
        if choices:
            for place, data in enumerate(self._packing.pack(links, choices)):
                name = links[place].name
                if (packet := self._packet(name, data, choices[place].generation)) is not None:
                    out.setdefault(name, []).append(packet)
                    self.counters.sent += 1
        self._flush_notices(out)
        return out

    def _flush_notices(self, out: dict[str, list[Frame]]) -> None:
        links = self.links
        if not links.outbox:
            return
        for link, notice in links.outbox:
            if links.by_name.get(link.name) is link:
                if self.signer is not None:
                    notice = self.signer.notice(link.name, notice, self.clock.slot)
                out.setdefault(link.name, []).append(notice)
        links.outbox.clear()

    def _packet(self, receiver: str, data: bytes, generation: int) -> Packet | None:
        """None if an attacker withholds it, of which the scheme never learns."""
        slot, polluter = self.clock.slot, self.polluter
        if self.collector.publishes(generation):
            self.observations.record_sent(generation, receiver, slot, data)
            polluter = None  # a publisher is trusted for its own message
        if polluter is None and self.signer is None:
            return sealed(data, generation, slot)
        stamp = self.collector.stamp(generation)
        if polluter is not None and polluter.targets(receiver, slot):
            if polluter.pollutes:
                data = self._packing.spoil(generation, data, polluter.pollute)
                self.counters.polluted[receiver] += 1
            elif (instead := polluter.in_place_of(receiver, data, generation)) is None:
                return None
            else:
                data, generation = instead
            stamp = self.collector.stamp(generation)
            slot, stamp = polluter.mark(slot, stamp, self.collector.checked)
        if self.signer is None:
            return sealed(data, generation, slot)
        return self.signer.packet(receiver, data, generation, slot, stamp)

    def _hear(self, link: Link, notice: Frame) -> None:
        if type(notice) is Note:
            try:
                notice = link.unwrap(notice, self._decode_notice)
            except (ValueError, RecursionError):  # of another scheme, or nonsense
                self.counters.damaged += 1
                return
        self.scheme.heard(link, notice)

    def _take(self, sender: str, link: Link | None, packet: Packet) -> None:
        collector, clock = self.collector, self.clock
        generation, date = packet.generation, packet.slot
        if packet.damaged:
            self.counters.damaged += 1
            return
        if date > clock.slot:
            clock.witness(date)
        sent = date if 0 < date < clock.slot else clock.slot
        try:
            number, data = self._packing.unpack(generation, packet.data)
            is_open = collector.is_open(generation)
            forged = is_open and self._hashed and collector.is_forged(generation, data)
            new = None if forged else self._collect(sender, packet, generation, sent, data)
        except InputError:  # a symbol outside the field, or a piece that does not exist
            self.counters.damaged += 1
            return
        if number is not None and new and generation in collector.buffers:
            collector.buffers[generation].pieces[number] = packet.data
        # A date to come is a lie. The earliest shows that, where the latest would hide it.
        self._record(sender, packet, generation, 1 if date > clock.slot else sent, data, new)
        if forged and number is not None:
            self.counters.rejected[sender] += 1
            if link is not None:
                self.scheme.rejected(link, Piece(generation, number))
        elif link is not None:
            self.scheme.received(link, _new_tuple(Arrival, (generation, number, bool(new), date)))
        if not self._recodes and generation in collector.polluted:
            collector.discard(generation)  # its SHA-256 cannot say which piece was bad
            self.scheme.discarded(generation)

    def _collect(
        self, sender: str, packet: Packet, generation: int, sent: int, data: bytes
    ) -> bool | None:
        """Whether it was new; None if it was turned away."""
        if not self.collector.is_open(generation):
            return self.collector.pass_over(generation, data)
        signed = None if self.signer is None else self.signer.as_evidence(sender, packet)
        new = self.collector.take(generation, sender, sent, self.clock.slot, data, signed)
        if self.rewirer is not None and new is not None:
            self.rewirer.observe(generation, sender, data, new)
        return new

    def _record(
        self, sender: str, packet: Packet, generation: int, sent: int, data: bytes, new: bool | None
    ) -> None:
        slot = self.clock.slot
        if (traffic := self._feeders.get(sender)) is None:
            port = self.observations.port(sender)
            traffic = self._feeders[sender] = self.counters.link(sender, port, slot)
        if generation < self.observations.generations and new is not None:
            self.observations.ticks = self.clock.ticks
            self.observations.record(generation, traffic.port, sent, slot, data, new)
        self.counters.record(sender, traffic, slot, packet, new)
