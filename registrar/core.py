"""The registrar, with no sockets.

Calls only queue what they bring. `tick` acts on the queues in the order of the peers' names, so
the outcome does not depend on which request came first.
"""

from typing import Any

from registrar.assignment import assign
from registrar.breaking import BREAKERS, Complaint
from registrar.config import RegistrarConfig
from registrar.mending import mend
from registrar.overlay import Overlay
from subspan.coding import Manifest, Subspace, get_field
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.events import EventLog
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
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
        breaker = BREAKERS.get(config.rewiring.policy)
        self._breaker = breaker(self.overlay, config.source) if breaker else None
        self._planned: dict[str, list[tuple[str, str, float]]] = {}
        for link in config.plan.links if config.plan else ():
            self._planned.setdefault(link[0], []).append(link)
            self._planned.setdefault(link[1], []).append(link)
        self._manifest: Manifest | None = None
        self._members: dict[str, str] = {}
        self._departed: dict[str, str] = {}
        self._evicted: set[str] = set()
        self._heard: dict[str, int] = {}
        self._joins: dict[str, m.Join] = {}
        self._requests: dict[str, list[tuple[m.Rewire, Subspace | None]]] = {}
        self._bereft: set[str] = set()
        self._doubted: set[str] = set()  # neighbours of a starved peer, to be probed at once
        self._gathering_since: int | None = None
        self._open = False

    def handlers(self) -> Handlers:
        return {
            endpoints.ENROL: self.enrol,
            endpoints.JOIN: self.join,
            endpoints.REWIRE: self.request_rewiring,
            endpoints.DIRECTORY: lambda _: self.directory(),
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
        return m.Directory(self._config.source, self._manifest, members, departed, links)

    def enrol(self, request: m.Enrol) -> m.Credential:
        name = request.name
        taken = name in self._members or name in self._joins or name in self._departed
        if self.gate.guarded and (taken or name == self._config.source):
            raise Refused(f"the name {name!r} is taken", 409)
        return m.Credential(self._secret.credential(name))

    def join(self, join: m.Join) -> m.Welcome:
        if join.name in self._evicted:
            raise Refused(f"{join.name!r} has been evicted", 403)
        if len(self._joins) + len(self._members) >= _MOST_MEMBERS:
            raise Refused(f"a swarm may have at most {_MOST_MEMBERS} members", 429)
        if join.manifest is not None:
            if join.name != self._config.source:
                raise Refused("only the source may say what the file is", 403)
            if self._manifest not in (None, join.manifest):
                raise Refused("this swarm is spreading another file", 409)
            self._manifest = join.manifest
        self._joins[join.name] = join
        return m.Welcome(self._secret.keys(join.name), self.controller)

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
        for name in sanctions.evict:
            self._evicted.add(name)
            self._joins.pop(name, None)
            if name in self._members:
                self._remove(name, "evict")
        for one, other in sanctions.cut:
            overlay.banned.add(frozenset((one, other)))
            if overlay.linked(one, other):
                self.events.add("cut", one, other)
                overlay.unlink(one, other)
                self._bereft.update((one, other))
        return m.Empty()

    def tick(self, tick: m.Tick) -> Conversation[m.Ticked]:
        slot = self.events.slot = tick.slot
        if not self._open and not self._gathered(slot):
            return m.Ticked(busy=bool(self._joins), events=self.events.total)
        self._admit(slot)
        yield from self._drop_the_dead(slot)
        if self._bereft:
            mend(self.overlay, self._config.source, self._bereft)
            self._bereft.clear()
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

    def _hear_again(self, join: m.Join) -> None:
        overlay, name = self.overlay, join.name
        if join.address != self._members[name]:
            overlay.changed.update(overlay.neighbours(name))
        if join.links is None or [link.name for link in join.links] != overlay.neighbours(name):
            overlay.changed.add(name)
        if join.starved:
            self._doubted.update(overlay.neighbours(name))
        # Attackers that drop each other's packets raise no alarm, and may be all that a peer has.
        besieged = join.starved and (overlay.banned or self._evicted)
        if besieged and not overlay.extend(name) and overlay.two_way:
            overlay.rewire(name)

    def _relearn(self, joins: list[m.Join]) -> None:
        """Rebuild the overlay from links that both of their ends remember."""
        listed = {join.name: {link.name for link in join.links or ()} for join in joins}
        for join in joins:
            self.overlay.add(join.name)
        for join in joins:
            for link in join.links or ():
                if join.name not in listed.get(link.name, ()) or link.name == join.name:
                    self._bereft.add(join.name)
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
            self._bereft.add(name)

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
                self._remove(name, "drop")
            else:
                self._heard[name] = slot

    def _remove(self, name: str, why: str) -> None:
        self.events.add(why, name)
        self._bereft.update(self.overlay.remove(name))
        self._departed[name] = self._members.pop(name)
        del self._heard[name]

    def _rewire(self, slot: int) -> bool:
        requests, self._requests = self._requests, {}
        for name in sorted(requests.keys() & self._members.keys()):
            for request, subspace in requests[name]:
                if subspace is None:
                    self.overlay.rewire(name, request.drop)
                elif self._breaker is not None:
                    self._breaker.hear(name, Complaint(request.generation, subspace))
        return self._breaker is not None and self._breaker.act(slot)

    def _tell_changes(self) -> Conversation[None]:
        """A peer that misses this is told again when its heartbeat shows other links."""
        names = sorted(self.overlay.changed)
        self.overlay.changed.clear()
        if names:
            yield [self._call(name, endpoints.ASSIGN, self._assignment(name)) for name in names]

    def _assignment(self, name: str) -> m.Assignment:
        assert self._manifest is not None
        graph, plan = self.overlay.graph, self._config.plan
        neighbours = [
            m.Neighbour(
                other,
                rate=graph[name][other]["rate"] if other in graph[name] else 0.0,
                feeds=name in graph[other],
                address=self._members[other],
                ticket=self._secret.ticket(name, other),
            )
            for other in self.overlay.neighbours(name)
        ]
        return m.Assignment(self._manifest, neighbours, plan.min_cuts.get(name) if plan else None)

    def _call(self, name: str, endpoint: Any, message: m.Message) -> Call:
        seconds = _PROBE_SECONDS if endpoint is endpoints.PING else None
        return Call(self._members[name], endpoint, message, self._secret.control(name), seconds)
