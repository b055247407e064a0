"""The paper's dissemination protocol at one node, with no sockets.

The rules that it keeps:

- `send(t)` combines only what was held at the end of slot t - 1. Under the slot clock arrivals wait
  for `settle`, which applies them in the order of their senders' names.
- Under the free clock arrivals apply at once, and `slot` is a Lamport clock. The same rule then
  holds with no agreement on time, so inference and attacker location need no second version.
- Each link carries the first generation that its receiver lacks, and nothing once it lacks none.
"""

from collections.abc import Callable, Container, Mapping, Sequence

from peer.attack import Polluter
from peer.collector import Collector
from peer.config import PeerConfig
from peer.counters import Counters
from peer.links import Links
from peer.observations import Observations
from peer.rewiring import CastVote, Complain, Policy, Replace, make_policy
from peer.signer import Signer
from peer.waiting import Waiting
from subspan.coding import Manifest, Store
from subspan.errors import InputError
from subspan.protocol import limits
from subspan.protocol.access import ANONYMOUS
from subspan.protocol.frames import Frame, Packet, Vote, Want, sealed
from subspan.protocol.messages import Assignment, Rewire
from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Attacker
from subspan.seeds import generator

_ROUND_TRIP = 3  # ticks until a Want has had its effect


class Peer:
    """A peer that knows which file the swarm is spreading."""

    def __init__(
        self,
        config: PeerConfig,
        manifest: Manifest,
        open_store: Callable[[Manifest], Store],
        counters: Counters,
    ) -> None:
        name, seed, since = config.name, config.seed, config.since
        self.config = config
        self.counters = counters
        self.slot = since
        self.collector = Collector(manifest, open_store(manifest))
        self.links = Links(name, seed)
        in_flight = max(config.observed_generations, config.protocol.window)  # they share its links
        self.observations = Observations(
            manifest, since, generator(seed, "ports", name, since), in_flight
        )
        self.packet_bytes = manifest.width * self.collector.field.itemsize
        self.signer: Signer | None = None
        self.polluter: Polluter | None = None
        self.misbehave(config.attacker)
        self.requests: list[Rewire] = []
        self._ticks = 0
        self._waiting = Waiting(config.protocol)
        self._policy: Policy | None = make_policy(config, manifest)
        self._header = manifest.packets * self.collector.field.itemsize
        self._inbox: dict[str, list[Frame]] = {}
        self._inbox_length = 8 * manifest.packets + 64
        self._to_tell: set[str] = set()
        self._votes: list[str] = []
        self._told_generation = self.collector.generation

    def misbehave(self, attacker: Attacker | None) -> None:
        manifest = self.collector.manifest
        self.polluter = Polluter(attacker, manifest, self.config.seed) if attacker else None

    def assign(self, assignment: Assignment) -> None:
        links, before = self.links, self.links.neighbours
        links.assign(assignment.neighbours, self.slot, fastest=assignment.manifest.packets)
        self._waiting.adapt(assignment)
        self.collector.checked = assignment.checked
        if self.signer is not None:
            self.signer.assign(assignment.neighbours)
        if self.collector.generation or self.config.since:
            self._to_tell.update(name for name in links.parents if name not in before)
        if self._policy is not None:
            for name in sorted(before.keys() - links.neighbours.keys()):
                self._policy.forget(name)

    def remind_parents(self) -> None:
        """Say again what is wanted, in case a restart or a partition made a parent misremember."""
        self._to_tell.update(self.links.parents)

    @property
    def wake_at(self) -> int | None:
        """On timed links, the next slot in which to `settle` and `send` even if nothing came."""
        return None if self._waiting.over or not self.collector.rank else self.slot + 1

    def send(
        self, slot: int, congested: Container[str] = (), room: Mapping[str, int] | None = None
    ) -> dict[str, list[Frame]]:
        """The frames of one slot, by neighbour.

        On timed links `room` has the packets that each link can take now, in place of its rate.
        """
        self.slot = slot
        self._ticks += 1
        collector = self.collector
        holds = collector.generation  # the generations before this one can be sent
        if collector.buffer is not None and collector.buffer.rank and (holds or self._waiting.over):
            holds += 1
        out: dict[str, list[Frame]] = {}
        plain = self.polluter is None and self.signer is None
        most = collector.manifest.packets
        for name, child in self.links.children.items():
            if child.wants >= holds or name in congested:
                continue
            if count := child.allowance() if room is None else min(room.get(name, 0), most):
                frames = out[name] = []
                for _ in range(count):
                    data = collector.draw(child.wants, child.rng)
                    frames.append(
                        sealed(data, child.wants, slot)
                        if plain
                        else self._packet(name, data, child.wants)
                    )
                self.counters.sent += count
        if self._to_tell or self._votes:
            self._add_notices(out)
        return out

    def receive(self, sender: str, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if type(frame) is Packet and len(frame.data) != self.packet_bytes:
                raise Refused(
                    f"a packet of this swarm has {self.packet_bytes} bytes, not {len(frame.data)}"
                )
        if sender not in self.links.neighbours and sender != ANONYMOUS:
            return  # in flight when the link was cut
        if self.config.protocol.clock == "free":
            self._apply(sender, frames)
        elif (queue := self._inbox.get(sender)) is None:
            self._inbox[sender] = list(frames[: self._inbox_length])
        else:
            queue += frames[: self._inbox_length - len(queue)]

    def settle(self) -> None:
        """End the slot: apply its arrivals, and decide what to do about them."""
        if self._inbox:
            for sender in sorted(self._inbox):
                self._apply(sender, self._inbox[sender])
            self._inbox.clear()
        collector = self.collector
        if collector.trouble is not None:
            collector.try_to_finish()
        if not self._waiting.over:
            self._waiting.end_slot(collector.rank)
        if self._policy is not None:
            self._rewire(self._policy)
        self.note_progress()

    def note_progress(self) -> None:
        collector = self.collector
        if collector.generation != self._told_generation:
            self._told_generation = collector.generation
            self.remind_parents()
            if self._policy is not None:
                self._policy.restart()
            if collector.complete:
                self.counters.completed = self.slot

    def _packet(self, receiver: str, data: bytes, generation: int) -> Packet:
        slot, stamp = self.slot, self.collector.stamp(generation)
        if self.polluter is not None and self.polluter.targets(receiver, slot):
            data = self.polluter.pollute(data, generation)
            slot, stamp = self.polluter.mark(slot, stamp, self.collector.checked)
            self.counters.polluted[receiver] += 1
        if self.signer is None:
            return sealed(data, generation, slot)
        return self.signer.packet(receiver, data, generation, slot, stamp)

    def _apply(self, sender: str, frames: Sequence[Frame]) -> None:
        if self.signer is not None:
            count, frames = len(frames), self.signer.genuine(sender, frames, self._ticks)
            self.counters.damaged += count - len(frames)
        for frame in frames:
            if type(frame) is Packet:
                if sender in self.links.parents or sender == ANONYMOUS:
                    self._take(sender, frame)
            elif type(frame) is Want:
                if child := self.links.children.get(sender):
                    child.wants = frame.generation
                    self.collector.keep_encoders({c.wants for c in self.links.children.values()})
            elif self._policy is not None:
                self._policy.hear_vote(sender)

    def _take(self, sender: str, packet: Packet) -> None:
        if packet.damaged:
            self.counters.damaged += 1
            return
        if packet.slot > self.slot and self.config.protocol.clock == "free":
            self.slot = min(packet.slot, self.slot + limits.SLOT // 2**24)
        collector, slot = self.collector, self.slot
        sent = packet.slot if 0 < packet.slot < slot else slot
        try:
            if packet.generation == collector.generation:
                signed = None if self.signer is None else self.signer.as_evidence(sender, packet)
                new = collector.take(sender, sent, slot, packet.data, signed)
                if new is not None and self._policy is not None:
                    self._policy.observe(sender, packet.data[: self._header], new)
            else:
                collector.field.from_wire(packet.data[: self._header], collector.manifest.packets)
                new = False if packet.generation < collector.generation else None
                if self._ticks - self.links.parents.get(sender, self._ticks) >= _ROUND_TRIP:
                    self._to_tell.add(sender)
        except InputError:  # a symbol outside the field
            self.counters.damaged += 1
            return
        port = self.observations.port(sender)
        if packet.generation < self.observations.generations and new is not None:
            self.observations.record(packet.generation, port, sent, slot, packet.data, new)
        self.counters.record(sender, port, slot, packet, bool(new))

    def _rewire(self, policy: Policy) -> None:
        name, collector = self.config.name, self.collector
        for decision in policy.decide(list(self.links.neighbours)):
            match decision:
                case CastVote(to):
                    self._votes.append(to)
                case Replace(neighbour):
                    self.requests.append(Rewire(name, drop=neighbour))
                case Complain(subspace) if collector.generation == self._told_generation:
                    self.requests.append(
                        Rewire(name, subspace=subspace.to_bytes(), generation=collector.generation)
                    )

    def _add_notices(self, out: dict[str, list[Frame]]) -> None:
        notices: list[tuple[str, Want | Vote]] = []
        for name in sorted(self._to_tell & self.links.parents.keys()):
            self.links.parents[name] = self._ticks
            notices.append((name, Want(self.collector.generation)))
        notices += [(name, Vote()) for name in self._votes if name in self.links.neighbours]
        for name, notice in notices:
            signed = notice if self.signer is None else self.signer.notice(name, notice, self.slot)
            out.setdefault(name, []).append(signed)
        self._to_tell.clear()
        self._votes.clear()
