"""A peer as a service: its routes, and its calls to the registrar and the controller."""

import math
import secrets
import typing
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from peer import defence
from peer.attack import Accomplice
from peer.clocks import DUE, Clock
from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from peer.faults import Wire
from peer.kept import SharedRows
from peer.signer import Signer
from subspan.coding import Manifest, Store
from subspan.protocol import endpoints, limits
from subspan.protocol import messages as m
from subspan.protocol.access import ANONYMOUS, Gate, PeerGate, is_signed
from subspan.protocol.evidence import Account, Challenge, EvidenceQuery, Report
from subspan.protocol.frames import Frame, Packet
from subspan.protocol.refusal import Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
from subspan.protocol.signing import SigningKey

_SLOTS_TO_ASK_AGAIN = 5  # after the registrar has refused a newcomer


class Driving(typing.Protocol):
    """What the service tells its driver; see `peer/drivers/`."""

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None: ...
    def wake(self) -> None: ...
    def relink(self) -> None: ...


class PeerService(Service):
    role = "peer"
    driver: Driving

    def __init__(
        self,
        config: PeerConfig,
        open_store: Callable[[Manifest], Store],
        clock: Clock,
        *,
        digested: bool = True,
        shared_rows: SharedRows | None = None,
    ) -> None:
        self.name = config.name
        self.address = ""  # where others reach it; known once it listens
        self.clock = clock
        # Stored runs of the paper's protocol must repeat their digests, which are of all bytes.
        self.counters = Counters(digested=digested, by_checksum=config.scheme != "paper")
        self.wire = Wire(config.name, config.seed, self.counters.impaired)
        self.trouble: str | None = None  # why the registrar last gave no welcome
        self.gate = PeerGate() if is_signed(config.credential) else Gate()
        self.accomplices: list[Accomplice] = []
        self._open_store, self._shared_rows = open_store, shared_rows
        self.restart(config)

    def restart(self, config: PeerConfig) -> None:
        """Start with nothing but its keys and what the store holds."""
        self.config = config
        self.peer: Peer | None = None
        self._registrar = config.registrar or ""
        self._patience = config.protocol.patience * config.slot_seconds
        self._key = SigningKey(config.key) if config.key else None
        self._controller: str | None = None
        self._heartbeat_at = self.clock.now
        self._starved_at = math.inf
        self._progress = 0
        self._calling = False
        self._raised: set[int] = set()
        if config.manifest is not None:
            self.adopt(config.manifest)

    def adopt(self, manifest: Manifest) -> Peer:
        if self.peer is None:
            store = self._open_store(manifest)
            self.peer = Peer(self.config, manifest, store, self.counters, self.clock)
            self.peer.collector.shared_rows = self._shared_rows
            self._starved_at = self.clock.now + self._patience
            self.frame_limit = self.peer.packet_bytes + limits.FRAME_OVERHEAD
        elif manifest != self.peer.collector.manifest:
            raise Refused("this peer is busy with another file", 409)
        return self.peer

    def handlers(self) -> Handlers:
        self.driver.wake()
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
        links = self.counters.links.values()
        status: dict[str, Any] = {
            "name": self.name,
            "joined": self.joined,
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
                "neighbours": len(self.peer.links.by_name),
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
        if frames and self.up and (self.peer is not None or sender == ANONYMOUS):
            length = (self.peer or self._ready()).packet_bytes
            for frame in frames:
                if type(frame) is Packet and len(frame.data) != length:
                    raise Refused(
                        f"a packet of this swarm has {length} bytes, not {len(frame.data)}"
                    )
            self.driver.deliver(sender, frames)

    def misbehave(self, message: m.Misbehave) -> m.Empty:
        self._ready().misbehave(message.attacker)
        self.config = replace(self.config, attacker=message.attacker)
        return m.Empty()

    @property
    def joined(self) -> bool:
        return self.peer is not None and self.peer.assigned

    @property
    def wake_at(self) -> float:
        """When to `settle`, even if nothing has come."""
        own = math.inf if self.peer is None else self.peer.wake_at
        return own if self._calling or not self._registrar else min(own, self._call_at())

    def settle(self) -> Conversation[None] | None:
        """Let the peer decide. Returns its calls to the services, for the driver to make."""
        peer, now = self.peer, self.clock.now
        if peer is not None and self._progress != peer.collector.progress:
            self._progress, self._starved_at = peer.collector.progress, now + self._patience
        if peer is not None and peer.collector.caught_up:  # a repair may finish it with no gain
            self._starved_at = math.inf
        elif peer is not None and self._starved_at == math.inf:  # it has heard of a new message
            self._starved_at = now + self._patience
        may_call = self._registrar and not self._calling
        calls = [self._heartbeat()] if may_call and self._call_at() <= now + DUE else []
        if peer is not None:
            peer.settle()
            collector = peer.collector
            if may_call and peer.rewirer is not None:
                requests, peer.rewirer.requests = peer.rewirer.requests, []
                calls += [self._to_registrar(endpoints.REWIRE, each) for each in requests]
            on_guard = collector.polluted or collector.guards or collector.checked
            if may_call and (on_guard or peer.polluter) and peer.scheme.recodes:
                calls += self._controller_calls(peer)
        if not calls:
            return None
        self._calling = True
        return self._run(calls)

    def _call_at(self) -> float:
        """One that has had nothing yet may only be far from the source, and does not call early."""
        return min(self._heartbeat_at, self._starved_at) if self._progress else self._heartbeat_at

    def _to_registrar(self, endpoint: Any, message: m.Message) -> Call:
        return Call(self._registrar, endpoint, message, self.config.credential)

    def _heartbeat(self) -> Call:
        peer, now = self.peer, self.clock.now
        self._heartbeat_at = now + self.config.protocol.heartbeat * self.config.slot_seconds
        self._raised.clear()  # the controller may have been out
        if (starved := self._starved_at <= now + DUE) and peer is not None:
            self._starved_at = now + self._patience
            peer.scheme.starved()
        links = peer.links.describe() if peer is not None and self.joined else None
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
        try:
            for call in calls:  # one by one, so that the registrar gets them in order
                (reply,) = yield [call]
                self._take_reply(call, reply)
        finally:
            self._calling = False
        self.driver.wake()

    def _take_reply(self, call: Call, reply: Any) -> None:
        if isinstance(reply, m.Welcome):
            self._controller, self.trouble = reply.controller, None
            if self.peer is not None:
                self.peer.collector.expect(reply.published - 1)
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
            self._key, self._heartbeat_at = SigningKey(secrets.token_bytes(32)), self.clock.now
            return
        self.trouble = f"the registrar: {reason}"
        if not self.joined:
            soon = self.clock.now + _SLOTS_TO_ASK_AGAIN * self.config.slot_seconds
            self._heartbeat_at = min(self._heartbeat_at, soon)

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
        self.driver.relink()
        self.driver.wake()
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
        self.driver.wake()
        return defence.take_checks(self._ready(), checks)

    def _impair(self, message: m.Impairments) -> m.Empty:
        self.wire.set_faults(message.faults)
        return m.Empty()
