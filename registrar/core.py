"""The registrar, with no sockets.

Calls only queue what they bring. `tick` acts on the queues in the order of the peers' names, so
the outcome does not depend on which request came first.
"""

from typing import Any

from registrar.assignment import assign
from registrar.config import RegistrarConfig
from registrar.detours import Detours
from registrar.listeners import Listeners
from registrar.mending import attach, mend
from registrar.overlay import Overlay
from registrar.rewiring import REGISTRAR_POLICIES, Complaint
from subspan.coding import Manifest, Subspace, get_field
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.events import EventLog
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
from subspan.protocol.signing import SigningKey
from subspan.seeds import generator

_REQUESTS_PER_TICK = 16  # from one peer
_MOST_MEMBERS = 1_000_000
_PROBE_SECONDS = 3.0


class Registrar(Service):
    role = "registrar"

    def __init__(self, config: RegistrarConfig, secret: Secret) -> None:
        self.gate = ServiceGate(secret)
        self.events = EventLog()
        self.controller = config.controller
        self._config = config
        self._secret = secret
        two_way = config.plan is None or config.plan.two_way
        rng = generator(config.seed, "registrar")
        self.overlay = Overlay(config.rewiring, two_way, rng, self.events)
        policy = REGISTRAR_POLICIES.get(config.rewiring.policy)
        self._policy = policy(self.overlay, config.source) if policy else None
        self._planned: dict[str, list[tuple[str, str, float]]] = {}
        for link in config.plan.links if config.plan else ():
            self._planned.setdefault(link[0], []).append(link)
            self._planned.setdefault(link[1], []).append(link)
        self._manifest: Manifest | None = None
        self._members: dict[str, str] = {}
        self._departed: dict[str, str] = {}
        self._evicted: set[str] = set()
        self._listeners = Listeners(self.overlay, self.events)
        self._detours = Detours(self.overlay, config, self.events)
        self._starved: set[str] = set()
        self._probation: set[str] = set()
        self._attacked = False
        self._authority = SigningKey(config.authority or secret.authority())
        self._certificates: dict[str, m.Certificate] = {}
        self._heard: dict[str, int] = {}
        self._joins: dict[str, m.Join] = {}
        self._requests: dict[str, list[tuple[m.Rewire, Subspace | None]]] = {}
        self._short_of_links: set[str] = set()
        self._doubted: set[str] = set()  # neighbours of a starved peer, to be probed at once
        self._gathering_since: int | None = None
        self._open = False
        self._publishers = list(config.publishers)
        self._to_add = list(config.rewiring.add_links)

    def handlers(self) -> Handlers:
        return {
            endpoints.ENROL: self.enrol,
            endpoints.JOIN: self.join,
            endpoints.REWIRE: self.request_rewiring,
            endpoints.DIRECTORY: lambda _: self.directory(),
            endpoints.PUBLISHED: self.note_published,
            endpoints.SANCTION: self.sanction,
            endpoints.TICK: self.tick,
            endpoints.LOG: self.events.read,
        }

    def status(self) -> dict[str, Any]:
        return {
            "slot": self.events.slot,
            "members": len(self._members),
            "waiting": len(self._joins.keys() - self._members.keys()),
            "links": self.overlay.graph.number_of_edges(),
            "evicted": len(self._evicted),
            "rewirings_total": self.overlay.rewirings,
        }

    def directory(self) -> m.Directory:
        members, departed = dict(sorted(self._members.items())), dict(self._departed)
        links = sorted(self.overlay.graph.edges)
        source, signed = self._config.source, self._config.defence.signed
        return m.Directory(
            source, self._manifest, members, departed, links, signed, self._publishers
        )

    def enrol(self, request: m.Enrol) -> m.Credential:
        name = request.name
        taken = name in self._members or name in self._joins or name in self._departed
        if self.gate.guarded and (taken or name == self._config.source):
            raise Refused(f"the name {name!r} is taken", 409)
        return m.Credential(self._secret.credential(name))

    def join(self, join: m.Join) -> m.Welcome:
        if join.name in self._evicted and join.name not in self._listeners.feeders:
            raise Refused(f"{join.name!r} has been evicted", 403)
        if self._config.defence.signed and join.key is None:
            raise Refused(m.KEY_NEEDED, 409)
        if len(self._joins) + len(self._members) >= _MOST_MEMBERS:
            raise Refused(f"a swarm may have at most {_MOST_MEMBERS} members", 429)
        if join.manifest is not None:
            if join.name != self._config.source:
                raise Refused("only the source may say what the file is", 403)
            if self._manifest not in (None, join.manifest):
                raise Refused("this swarm is spreading another file", 409)
            self._manifest = join.manifest
        self._joins[join.name] = join
        return m.Welcome(self._secret.keys(join.name), self.controller, len(self._publishers))

    def note_published(self, published: m.Published) -> m.Empty:
        if published.first > len(self._publishers):
            raise Refused(f"generation {len(self._publishers)} has no publisher yet", 409)
        self._publishers[published.first :] = published.publishers
        return m.Empty()

    def request_rewiring(self, request: m.Rewire) -> m.Empty:
        if request.name not in self._members or self._manifest is None:
            raise Refused(f"{request.name!r} is not a member", 409)
        if not self.overlay.two_way:
            raise Refused("only a two-way overlay can be rewired", 409)
        subspace = None
        if request.subspace is not None:
            field = get_field(self._manifest.field)
            subspace = Subspace.from_bytes(field, self._manifest.packets, request.subspace)
        queue = self._requests.setdefault(request.name, [])
        if len(queue) >= _REQUESTS_PER_TICK:
            raise Refused(f"more than {_REQUESTS_PER_TICK} requests to rewire in one slot", 429)
        queue.append((request, subspace))
        return m.Empty()

    def sanction(self, sanctions: m.Sanctions) -> m.Empty:
        """Noted now; the neighbours hear of it at the next tick. Repeating it changes nothing."""
        overlay = self.overlay
        if self._config.source in sanctions.evict:
            raise Refused("the source cannot be evicted")
        self.events.slot = max(self.events.slot, sanctions.slot)
        self._attacked = True
        for name in sanctions.evict:
            if name not in self._evicted:
                self._evict(name, may_receive=name in sanctions.may_receive)
        for name in sorted(set(sanctions.probation) - self._probation - self._evicted):
            self._probation.add(name)
            self.events.add("probation", name)
            if name in overlay.graph:
                overlay.changed.update([name, *overlay.neighbours(name)])
        for one, other in sanctions.cut:
            overlay.banned.add(frozenset((one, other)))
            if overlay.linked(one, other):
                self.events.add("cut", one, other)
                overlay.unlink(one, other)
                self._short_of_links.update((one, other))
        return m.Empty()

    def tick(self, tick: m.Tick) -> Conversation[m.Ticked]:
        slot = self.events.slot = tick.slot
        if not self._open and not self._gathered(slot):
            return m.Ticked(busy=bool(self._joins), events=self.events.total)
        self._admit(slot)
        yield from self._drop_the_dead(slot)
        assert self._manifest is not None
        starved, self._starved = self._starved, set()
        manifest = self._manifest
        existing = len(self._publishers) if manifest.messages else manifest.generations
        cut = yield from self._detours.review(starved, manifest.packets, existing, self._supplies)
        self._short_of_links |= cut
        if self._short_of_links:
            mend(self.overlay, self._config.source, self._short_of_links)
            self._short_of_links.clear()
        self._add_links()
        self._open, self.overlay.quiet = True, False
        busy = self._rewire(slot)
        yield from self._tell_changes()
        return m.Ticked(busy, self.events.total)

    def _gathered(self, slot: int) -> bool:
        """Whether enough peers have called to start, or after a restart to know the swarm."""
        if self._manifest is None:
            return False
        if self._gathering_since is None:
            self._gathering_since = slot
        waited, heartbeat = slot - self._gathering_since, self._config.protocol.heartbeat
        named = {link.name for join in self._joins.values() for link in join.links or ()}
        if named:
            return named <= self._joins.keys() or waited > 2 * heartbeat
        enough = len(self._joins) >= self._config.expected
        return enough or waited > max(2 * heartbeat, self._config.gather_slots)

    def _admit(self, slot: int) -> None:
        overlay, source = self.overlay, self._config.source
        joins = sorted(self._joins.values(), key=lambda join: (join.name != source, join.name))
        self._joins = {}
        for join in joins:
            self._certify(join)
        listening = [join for join in joins if join.name in self._evicted]
        joins = [join for join in joins if join.name not in self._evicted]
        known = [join for join in joins if join.name in self._members]
        new = [join for join in joins if join.name not in self._members]
        for join in known:
            self._hear_again(join)
        for join in joins:
            self._members[join.name], self._heard[join.name] = join.address, slot
            self._departed.pop(join.name, None)
        if self._open:
            for join in new:
                self.events.add("join", join.name)
        else:
            self._relearn([join for join in new if join.links is not None])
        newcomers = [join.name for join in new if join.name not in overlay.graph]
        for name in newcomers:
            if name in self._planned:
                self._follow_plan(name)
        if unplanned := [name for name in newcomers if name not in self._planned]:
            assign(overlay, unplanned, greedy=self._config.greedy)
        for join in listening:
            moved = self._departed.get(join.name) != join.address
            self._departed[join.name] = join.address
            if join.starved or join.links is None or moved:
                self._listeners.feed(join.name)

    def _add_links(self) -> None:
        """Each once, as soon as both its ends are there."""
        overlay = self.overlay
        for link in [each for each in self._to_add if all(end in overlay.graph for end in each)]:
            self._to_add.remove(link)
            if link[0] != link[1] and not overlay.graph.has_edge(*link):
                overlay.add_link(*link)

    def _certify(self, join: m.Join) -> None:
        known = self._certificates.get(join.name)
        if self._config.defence.signed and join.key and (known is None or known.key != join.key):
            self._certificates[join.name] = self._authority.certify(join.name, join.key)
            if join.name in self.overlay.graph:
                self.overlay.changed.update(self.overlay.neighbours(join.name))

    def _hear_again(self, join: m.Join) -> None:
        overlay, name = self.overlay, join.name
        if join.address != self._members[name]:
            overlay.changed.update(overlay.neighbours(name))
        if join.links is None or [link.name for link in join.links] != self._neighbours(name):
            overlay.changed.add(name)
        if join.starved:
            self._doubted.update(overlay.neighbours(name))
            self._starved.add(name)
        else:
            self._detours.note_fed(name)
        # Attackers that drop each other's packets raise no alarm, and may be all that a peer has.
        needs_a_link = join.starved and self._attacked and not overlay.extend(name)
        if needs_a_link and not (overlay.two_way and overlay.rewire(name)):
            attach(overlay, name, overlay.names)

    def _relearn(self, joins: list[m.Join]) -> None:
        """Rebuild the overlay from links that both of their ends remember."""
        listed = {join.name: {link.name for link in join.links or ()} for join in joins}
        for join in joins:
            self.overlay.add(join.name)
        for join in joins:
            for link in join.links or ():
                if join.name not in listed.get(link.name, ()) or link.name == join.name:
                    self._short_of_links.add(join.name)
                elif link.rate:
                    self.overlay.link(join.name, link.name, link.rate)
        if joins:
            self.overlay.quiet = False
            self.events.add("relearn", members=len(joins))

    def _follow_plan(self, name: str) -> None:
        overlay = self.overlay
        overlay.add(name)
        for sender, receiver, rate in self._planned[name]:
            other = receiver if sender == name else sender
            if other not in overlay.graph or frozenset((name, other)) in overlay.banned:
                continue
            planned = len(self._planned[other]) // (2 if overlay.two_way else 1)
            room = overlay.has_room(other) or overlay.degree(other) < planned
            if room or overlay.linked(name, other):  # its place may have gone to another
                overlay.link(sender, receiver, rate)
        if not overlay.quiet or len(self._members) < len(self._planned):
            self._short_of_links.add(name)

    def _drop_the_dead(self, slot: int) -> Conversation[None]:
        overdue = slot - 3 * self._config.protocol.heartbeat // 2
        doubted, self._doubted = self._doubted, set()
        quiet = sorted(
            name
            for name, heard in self._heard.items()
            if heard < (slot if name in doubted else overdue)
        )
        if not quiet:
            return
        replies = yield [self._call(name, endpoints.PING, m.Empty()) for name in quiet]
        for name, reply in zip(quiet, replies, strict=True):
            if name not in self._members:
                continue
            if isinstance(reply, Failure) and name not in self._joins:
                self.events.add("drop", name)
                self._remove(name)
            else:
                self._heard[name] = slot

    def _supplies(self, names: list[str]) -> Conversation[dict[str, m.Supply]]:
        replies = yield [self._call(name, endpoints.SUPPLY, m.Empty()) for name in names]
        answers = zip(names, replies, strict=True)
        return {name: reply for name, reply in answers if isinstance(reply, m.Supply)}

    def _evict(self, name: str, *, may_receive: bool) -> None:
        self._evicted.add(name)
        self._joins.pop(name, None)
        if may_receive:
            self._listeners.release(name)
        if name in self._members or name in self._departed:
            self.events.add("evict", name, may_receive=may_receive)
        if name in self._members:
            self._remove(name)

    def _remove(self, name: str) -> None:
        self._short_of_links.update(self.overlay.remove(name))
        self._departed[name] = self._members.pop(name)
        del self._heard[name]
        self._detours.forget(name)

    def _rewire(self, slot: int) -> bool:
        requests, self._requests = self._requests, {}
        for name in sorted(requests.keys() & self._members.keys()):
            for request, subspace in requests[name]:
                if subspace is None:
                    self.overlay.rewire(name, request.drop)
                elif self._policy is not None:
                    self._policy.hear(name, Complaint(request.generation, subspace))
        return self._policy is not None and self._policy.act(slot)

    def _tell_changes(self) -> Conversation[None]:
        """A peer that misses this is told again when its heartbeat shows other links."""
        names = sorted(self.overlay.changed)
        self.overlay.changed.clear()
        if names:
            yield [self._call(name, endpoints.ASSIGN, self._assignment(name)) for name in names]

    def _neighbours(self, name: str) -> list[str]:
        if name not in self._members:
            return [other for other in self._listeners.feeders[name] if other in self._members]
        return sorted({*self.overlay.neighbours(name), *self._listeners.fed_by(name)})

    def _rate(self, sender: str, receiver: str) -> float | None:
        if receiver in self._listeners.fed_by(sender):
            return 1.0
        link = self.overlay.graph.get_edge_data(sender, receiver)
        return None if link is None else float(link["rate"])

    def _is_checked(self, name: str) -> bool:
        return self._config.defence.check == "always" or name in self._probation

    def _assignment(self, name: str) -> m.Assignment:
        assert self._manifest is not None
        plan, signed = self._config.plan, self._config.defence.signed
        neighbours = [
            m.Neighbour(
                other,
                rate=self._rate(name, other) or 0.0,
                feeds=self._rate(other, name) is not None,
                address=self._address(other),
                ticket=self._secret.ticket(name, other),
                certificate=self._certificates.get(other),
                checked=signed and self._is_checked(other),
            )
            for other in self._neighbours(name)
        ]
        min_cut = plan.min_cuts.get(name) if plan else None
        return m.Assignment(self._manifest, neighbours, min_cut, signed, self._is_checked(name))

    def _address(self, name: str) -> str:
        return self._members.get(name) or self._departed[name]

    def _call(self, name: str, endpoint: Any, message: m.Message) -> Call:
        seconds = _PROBE_SECONDS if endpoint in (endpoints.PING, endpoints.SUPPLY) else None
        return Call(self._address(name), endpoint, message, self._secret.control(name), seconds)
