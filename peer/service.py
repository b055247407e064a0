"""A peer as a service: its routes, and its calls to the registrar and the controller."""

import secrets
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from peer import defence
from peer.attack import Accomplice
from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from peer.faults import Wire
from peer.signer import Signer
from subspan.coding import Manifest, Store
from subspan.protocol import endpoints, limits
from subspan.protocol import messages as m
from subspan.protocol.access import ANONYMOUS, Gate, PeerGate, is_signed
from subspan.protocol.evidence import Account, Challenge, EvidenceQuery, Report
from subspan.protocol.frames import Frame
from subspan.protocol.refusal import Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
from subspan.protocol.signing import SigningKey


class PeerService(Service):
    role = "peer"

    def __init__(
        self, config: PeerConfig, open_store: Callable[[Manifest], Store], *, digested: bool = True
    ) -> None:
        self.name = config.name
        self.address = ""  # where others reach it; known once it listens
        self.counters = Counters(digested=digested)
        self.wire = Wire(config.name, config.seed, self.counters.impaired)
        self.on_assignment: Callable[[], None] = lambda: None
        self.on_wake: Callable[[], None] | None = None  # set while its driver leaves it asleep
        self.horizon: Callable[[], int] = lambda: limits.SLOT  # the latest date to believe
        self.trouble: str | None = None  # why the registrar last gave no welcome
        self.gate = PeerGate() if is_signed(config.credential) else Gate()
        self.accomplices: list[Accomplice] = []
        self._open_store = open_store
        self.restart(config)

    def restart(self, config: PeerConfig) -> None:
        """Start with nothing but its keys and what the store holds."""
        self.config = config
        self.peer: Peer | None = None
        self._registrar, self._patience = config.registrar or "", config.protocol.patience
        self._key = SigningKey(config.key) if config.key else None
        self._assigned = False
        self._controller: str | None = None
        self._until_heartbeat = 0
        self._progress = 0
        self._idle = 0
        self._raised: set[int] = set()
        if config.manifest is not None:
            self.adopt(config.manifest)

    def adopt(self, manifest: Manifest) -> Peer:
        if self.peer is None:
            self.peer = Peer(self.config, manifest, self._open_store, self.counters, self.horizon)
            self.frame_limit = self.peer.packet_bytes + limits.FRAME_OVERHEAD
        elif manifest != self.peer.collector.manifest:
            raise Refused("this peer is busy with another file", 409)
        return self.peer

    def handlers(self) -> Handlers:
        self.wake()
        return {
            endpoints.PING: lambda _: m.Empty(),
            endpoints.ASSIGN: self._assign,
            endpoints.SUPPLY: lambda _: defence.give_supply(self._ready()),
            endpoints.HISTORY: lambda _: self._ready().observations.history(),
            endpoints.VIEW: lambda query: self._ready().observations.view(query),
            endpoints.EVIDENCE: self._give_evidence,
            endpoints.CHALLENGE: self._give_account,
            endpoints.SOURCE: lambda query: defence.give_source(self._ready(), query),
            endpoints.CHECKS: self._take_checks,
            endpoints.IMPAIR: self._impair,
            endpoints.MISBEHAVE: self.misbehave,
        }

    def status(self) -> dict[str, Any]:
        self.wake()
        links = self.counters.links.values()
        status: dict[str, Any] = {
            "name": self.name,
            "joined": self._assigned,
            "complete": False,
            "useful_packets_total": sum(link.useful for link in links),
            "wasted_packets_total": sum(link.wasted for link in links),
            "damaged_packets_total": self.counters.damaged,
            "sent_packets_total": self.counters.sent,
            "trouble": self.trouble,
        }
        if self.peer is not None:
            collector = self.peer.collector
            status |= {
                "slot": self.peer.slot,
                "neighbours": len(self.peer.links.neighbours),
                "generation": collector.generation,
                "generations": collector.manifest.generations,
                "rank": collector.rank,
                "packets": collector.manifest.packets,
                "complete": collector.complete,
                "sha256": collector.store.sha256,
                "polluted": collector.pollution is not None,
                "trouble": collector.trouble or self.trouble,
            }
        return status

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        if self.on_wake is not None:
            self.wake()
        if self.up and (self.peer is not None or sender == ANONYMOUS):
            (self.peer or self._ready()).receive(sender, frames)

    def misbehave(self, message: m.Misbehave) -> m.Empty:
        self._ready().misbehave(message.attacker)
        self.config = replace(self.config, attacker=message.attacker)
        return m.Empty()

    def is_idle(self) -> bool:
        """Whether slots will pass with nothing but its heartbeat, unless something reaches it."""
        return self.peer is not None and not self.wire.holds_packets and self.peer.is_idle()

    def wake(self) -> None:
        on_wake, self.on_wake = self.on_wake, None
        if on_wake is not None:
            on_wake()

    def catch_up(self, slot: int, sends: int, settles: int) -> None:
        """As if it had been called so many times while it was idle."""
        self._ready().skip_to(slot, sends)
        self._until_heartbeat -= settles
        self._idle += settles

    def slots_until_call(self) -> int:
        """How long `pending_calls` can wait, if nothing arrives meanwhile."""
        hungry = self.peer is not None and self._progress and not self.peer.collector.complete
        until_starved = self._patience - self._idle
        return max(
            1, min(self._until_heartbeat, until_starved) if hungry else self._until_heartbeat
        )

    def pending_calls(self, elapsed: int = 1) -> Conversation[None] | None:
        """What there is to tell the services, `elapsed` slots after it was last asked."""
        if not self._registrar:
            return None
        peer = self.peer
        self._until_heartbeat -= elapsed
        starved = False
        if peer is not None:
            collector = peer.collector
            self._idle += elapsed
            if self._progress != collector.progress:
                self._idle, self._progress = 0, collector.progress
            starved = self._idle >= self._patience and not collector.complete
        # One that has had nothing yet may only be far from the source, and does not call early.
        calls = []
        if self._until_heartbeat <= 0 or (starved and self._progress):
            calls.append(self._heartbeat(starved))
        if peer is not None:
            while peer.requests:
                calls.append(self._to_registrar(endpoints.REWIRE, peer.requests.pop(0)))
            if collector.polluted or collector.guards or collector.checked or peer.polluter:
                calls += self._controller_calls(peer)
        return self._run(calls) if calls else None

    def _to_registrar(self, endpoint: Any, message: m.Message) -> Call:
        return Call(self._registrar, endpoint, message, self.config.credential)

    def _heartbeat(self, starved: bool) -> Call:
        peer = self.peer
        self._idle = 0 if starved else self._idle  # patience may be longer than a heartbeat
        self._until_heartbeat = self.config.protocol.heartbeat
        self._raised.clear()  # the controller may have been out
        if peer is not None and starved:
            peer.remind_parents()
        links = peer.links.describe() if peer is not None and self._assigned else None
        key = self._key.public if self._key else None
        join = m.Join(self.name, self.address, links, self.config.manifest, starved, key)
        return self._to_registrar(endpoints.JOIN, join)

    def _controller_calls(self, peer: Peer) -> list[Call]:
        controller, token, collector = self._controller, self.config.credential, peer.collector
        if controller is None:
            return []
        requests = [
            Call(controller, endpoints.CHECK_REQUEST, m.CheckRequest(self.name, generation), token)
            for generation in (collector.lacking_checks() if collector.checked else ())
        ]
        alarms = [Call(controller, endpoints.ALARM, alarm, token) for alarm in self._alarms(peer)]
        return requests + alarms

    def _alarms(self, peer: Peer) -> list[m.Alarm]:
        if peer.polluter is not None:
            generation = min(peer.collector.generation, peer.collector.manifest.generations - 1)
            false = peer.polluter.raises_false_alarm(peer.slot)
            return [m.Alarm(self.name, generation, "a failed hash")] if false else []
        alarms = [
            m.Alarm(self.name, generation, reason)
            for generation, reason in peer.collector.alarms().items()
            if generation not in self._raised
        ]
        self._raised.update(alarm.generation for alarm in alarms)
        return alarms

    def _run(self, calls: list[Call]) -> Conversation[None]:
        for call in calls:  # one by one, so that the registrar gets them in order
            (reply,) = yield [call]
            if isinstance(reply, m.Welcome):
                self._controller, self.trouble = reply.controller, None
                if self.gate.guarded:
                    self.gate = PeerGate(reply.keys)
            elif isinstance(reply, m.Vectors):
                if self.peer is not None and not self._take_checks(reply).enough:
                    reason = "a buffer too polluted for its check vectors"
                    self.peer.collector.polluted[reply.generation] = reason
            elif call.endpoint is endpoints.JOIN:
                self._take_refusal(reply.reason)

    def _take_refusal(self, reason: str) -> None:
        if m.KEY_NEEDED in reason and self._key is None:
            self._key, self._until_heartbeat = SigningKey(secrets.token_bytes(32)), 0
            return
        self.trouble = f"the registrar: {reason}"
        if not self._assigned:
            self._until_heartbeat = min(self._until_heartbeat, 5)

    def _ready(self) -> Peer:
        if self.peer is None:
            raise Refused("this peer has not been told of a file yet", 409)
        return self.peer

    def _assign(self, assignment: m.Assignment) -> m.Empty:
        peer = self.adopt(assignment.manifest)
        if not assignment.signed:
            peer.signer = None
        elif self._key is None:
            raise Refused(m.KEY_NEEDED, 409)
        elif peer.signer is None:
            peer.signer = Signer(self.name, self._key, assignment.manifest)
        peer.assign(assignment)
        self._assigned = True
        self.on_assignment()
        return m.Empty()

    def _give_evidence(self, query: EvidenceQuery) -> Report:
        if self.peer is None:  # just restarted, which is not a refusal to answer
            return Report([], self.config.since)
        return defence.give_evidence(self.peer, query)

    def _give_account(self, challenge: Challenge) -> Account:
        self._raised.discard(challenge.generation)
        return defence.give_account(self._ready(), challenge, self.accomplices)

    def _take_checks(self, checks: m.Vectors) -> m.Purged:
        self._raised.discard(checks.generation)
        return defence.take_checks(self._ready(), checks)

    def _impair(self, message: m.Impairments) -> m.Empty:
        self.wire.set_faults(message.faults)
        return m.Empty()
