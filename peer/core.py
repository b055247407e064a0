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

from peer.attack import Polluter
from peer.collector import Collector
from peer.config import PeerConfig, window_size
from peer.counters import Counters
from peer.links import Links
from peer.observations import Observations
from peer.rewirer import Rewirer
from peer.rewiring import make_policy
from peer.schemes import make_scheme
from peer.schemes.base import NEVER
from peer.signer import Signer
from peer.waiting import Waiting
from subspan.coding import Manifest, Store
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

    def __init__(
        self,
        config: PeerConfig,
        manifest: Manifest,
        open_store: Callable[[Manifest], Store],
        counters: Counters,
    ) -> None:
        name, seed, since = config.name, config.seed, config.since
        window = window_size(config, manifest)
        self.config = config
        self.counters = counters
        self.slot = since
        self.collector = Collector(
            manifest, open_store(manifest), window, _unpadded_from(config, manifest)
        )
        self.links = Links(name, seed)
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
        self._sends = 0
        self._settled_at = 0
        self._waiting = Waiting(config.protocol)
        self._scheme.waiting = self._scheme.recodes and not self.collector.generation
        policy = make_policy(config, manifest)
        self._rewirer = None if policy is None else Rewirer(name, policy, self.collector)
        self._header = manifest.packets * self.collector.field.itemsize
        self._inbox: dict[str, list[Frame]] = {}
        self._inbox_length = (6 + 2 * window) * manifest.packets + 64
        self._votes: list[str] = []
        self._told_generation = self.collector.generation
        self._is_free = config.protocol.clock == "free"

    @property
    def wake_at(self) -> int | None:
        """On timed links, the next slot in which to `settle` and `send` even if nothing came."""
        due = self._scheme.wake_at
        if self._scheme.waiting and (left := self._waiting.slots_left) is not None:
            due = min(due, self._settled_at + left)
        if self.collector.trouble is not None:
            due = min(due, self._settled_at + self.config.protocol.patience)
        return None if due == NEVER else max(self.config.since + due, self.slot + 1)

    def misbehave(self, attacker: Attacker | None) -> None:
        if attacker is not None and not self._scheme.recodes:
            raise Refused(f"attackers need the scheme 'coded', not {self.config.scheme!r}", 409)
        manifest = self.collector.manifest
        self.polluter = Polluter(attacker, manifest, self.config.seed) if attacker else None

    def assign(self, assignment: Assignment) -> None:
        links, before = self.links, self.links.neighbours
        links.assign(assignment.neighbours, self.slot, fastest=assignment.manifest.packets)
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
        self._sends += 1
        self._tell_time()
        scheme, children = self._scheme, self.links.children
        plain = self.polluter is None and self.signer is None
        out: dict[str, list[Frame]] = {}
        for name in scheme.offered():
            if name in congested:
                continue
            most = children[name].allowance() if room is None else room.get(name, 0)
            if most > 0 and (packets := scheme.packets(name, most)):
                frames = out[name] = []
                for generation, data in packets:
                    if plain:
                        frames.append(sealed(data, generation, slot))
                    else:
                        frames.append(self._packet(name, data, generation))
                self.counters.sent += len(packets)
        notices = scheme.notices()
        if self._votes:
            notices += [(name, Vote()) for name in self._votes if name in self.links.neighbours]
            self._votes.clear()
        for name, notice in notices:
            signed = notice if self.signer is None else self.signer.notice(name, notice, slot)
            out.setdefault(name, []).append(signed)
        return out

    def receive(self, sender: str, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if type(frame) is Packet and len(frame.data) != self.packet_bytes:
                raise Refused(
                    f"a packet of this swarm has {self.packet_bytes} bytes, not {len(frame.data)}"
                )
        if sender not in self.links.neighbours and sender != ANONYMOUS:
            return  # in flight when the link was cut
        if self._is_free:
            self._apply(sender, frames)
        elif (queue := self._inbox.get(sender)) is None:
            self._inbox[sender] = list(frames[: self._inbox_length])
        else:
            queue += frames[: self._inbox_length - len(queue)]

    def settle(self) -> None:
        """End the slot: apply its arrivals, and decide what to do about them."""
        now, collector = self._tell_time(), self.collector
        if self._inbox:
            for sender in sorted(self._inbox):
                self._apply(sender, self._inbox[sender])
            self._inbox.clear()
        if collector.trouble is not None:
            collector.store_decoded()
        if self._scheme.waiting:
            elapsed = now - self._settled_at if self.config.timed else 1
            self._waiting.end_slot(collector.rank, elapsed)
            self._scheme.waiting = not self._waiting.over
        self._settled_at = now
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

    def _tell_time(self) -> int:
        """Give the scheme the slot, and the peer's age in its own slots, which is returned."""
        scheme, config = self._scheme, self.config
        scheme.slot = self.slot
        scheme.now = self.slot - config.since if config.timed else self._sends
        return scheme.now

    def _packet(self, receiver: str, data: bytes, generation: int) -> Packet:
        slot = self.slot
        stamp = self.collector.stamp(generation)
        if self.polluter is not None and self.polluter.targets(receiver, slot):
            data = self.polluter.pollute(data, generation)
            slot, stamp = self.polluter.mark(slot, stamp, self.collector.checked)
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
                if sender in self.links.parents or sender == ANONYMOUS:
                    self._take(sender, frame)
            elif type(frame) is not Vote:
                self._scheme.hear(sender, frame)
            elif self._rewirer is not None:
                self._rewirer.policy.hear_vote(sender)

    def _take(self, sender: str, packet: Packet) -> None:
        if packet.damaged:
            self.counters.damaged += 1
            return
        if packet.slot > self.slot and self._is_free:
            self.slot = min(packet.slot, self.slot + limits.SLOT // 2**24)
        collector, slot, generation = self.collector, self.slot, packet.generation
        sent = packet.slot if 0 < packet.slot < slot else slot
        try:
            data = self._scheme.unpack(packet)
            if is_open := collector.is_open(generation):
                signed = None if self.signer is None else self.signer.as_evidence(sender, packet)
                new = collector.take(generation, sender, sent, slot, data, signed)
                if new is not None and self._rewirer is not None:
                    self._rewirer.observe(generation, sender, data[: self._header], new)
            else:
                collector.field.from_wire(data[: self._header], collector.manifest.packets)
                new = False if collector.is_finished(generation) else None
        except InputError:  # a symbol outside the field
            self.counters.damaged += 1
            return
        self._scheme.arrived(sender, packet, is_open, new)
        port = self.observations.ports.get(sender) or self.observations.port(sender)
        if generation < self.observations.generations and new is not None:
            self.observations.record(generation, port, sent, slot, data, new)
        self.counters.record(sender, port, slot, packet, bool(new))


def _unpadded_from(config: PeerConfig, manifest: Manifest) -> int | None:
    """Padding costs time on timed links, but inference assumes that the source has rank n."""
    if config.scheme != "coded":
        return 0
    return config.observed_generations if config.timed and manifest.coding == "vectors" else None
