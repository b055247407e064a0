"""The controller, with no sockets. Alarms are queued, and `tick` acts on them."""

from typing import Any

from msgspec.structs import replace

from controller import routes
from controller.attack.repair import check_vectors
from controller.bottleneck import Bottlenecks
from controller.config import ControllerConfig
from controller.defender import Defender
from controller.survey import survey
from controller.swarm import Swarm
from subspan.coding import Subspace
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.events import EventLog
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
from subspan.protocol.signing import SigningKey
from subspan.seeds import generator


class Controller(Service):
    role = "controller"

    def __init__(self, config: ControllerConfig, secret: Secret) -> None:
        self.gate = ServiceGate(secret)
        self.events = EventLog()
        self._config = config
        self._secret = secret
        authority = SigningKey(config.authority or secret.authority())
        self._defender = Defender(config, authority, self.events)
        self._audit = config.defence.audit

    def handlers(self) -> Handlers:
        return {
            endpoints.ALARM: self.hear_alarm,
            endpoints.CHECK_REQUEST: self.give_checks,
            endpoints.TICK: self.tick,
            endpoints.LOG: self.events.read,
            routes.CONCLUDE: self.conclude,
            routes.BOTTLENECKS: self.find_bottlenecks,
            routes.ROUNDS: lambda query: routes.Rounds(self._defender.rounds[query.after :]),
        }

    def status(self) -> dict[str, Any]:
        return {
            "slot": self.events.slot,
            "alarms_total": self._defender.alarms.heard,
            "rounds_total": len(self._defender.rounds),
            "attackers_found": len(self._defender.verdict.suspects),
        }

    def hear_alarm(self, alarm: m.Alarm) -> m.Empty:
        self._defender.alarms.hear(alarm)
        return m.Empty()

    def give_checks(self, request: m.CheckRequest) -> m.Vectors | Conversation[m.Vectors]:
        """A peer gets the same ones however often it asks, so it learns nothing of another's."""
        source = self._defender.sources.kept(request.generation)
        return self._fetch_checks(request) if source is None else self._checks(request, source)

    def tick(self, tick: m.Tick) -> Conversation[m.Ticked]:
        defender, self.events.slot = self._defender, tick.slot
        audit_due = 0 < self._audit <= tick.slot
        due = audit_due or defender.alarms.any_due(tick.slot)
        if due and (swarm := (yield from self._find_swarm())):
            if audit_due:
                self._audit = 0
                yield from defender.investigate(swarm, 0, {}, repair=False)
            yield from defender.answer_alarms(swarm)
        if defender.unsent is not None:
            sanctions = replace(defender.unsent, slot=tick.slot)
            (reply,) = yield [self._to_registrar(endpoints.SANCTION, sanctions)]
            if not isinstance(reply, Failure):
                defender.unsent = None
        busy = bool(defender.alarms.generations or defender.unsent or self._audit)
        return m.Ticked(busy, self.events.total)

    def conclude(self, _: m.Empty) -> Conversation[routes.Conclusion]:
        swarm = yield from self._need_swarm()
        yield from self._defender.look_again(swarm)
        locator, how = self._defender.locator(swarm), self._config.inference
        if how.method == "off":
            return routes.Conclusion(None, self._defender.case(swarm), locator.verdict())
        told, flow = yield from survey(swarm, how, self._config.protocol, locator.bad_ports)
        case, verdict = self._defender.case(swarm), locator.verdict()
        return routes.Conclusion(told, case, verdict, flow.found if flow else [], flow)

    def find_bottlenecks(self, _: m.Empty) -> Conversation[Bottlenecks]:
        """From what the peers hold so far. It only reads, so asking does not change a run."""
        swarm, config = (yield from self._need_swarm()), self._config
        if config.inference.method == "off":
            raise Refused('with inference.method = "off" no bottleneck is looked for', 409)
        if swarm.manifest.messages:
            raise Refused("no bottleneck is looked for in a stream of messages", 409)
        bad_ports = self._defender.locator(swarm).bad_ports if self._defender.rounds else {}
        flow = (yield from survey(swarm, config.inference, config.protocol, bad_ports))[1]
        return flow or Bottlenecks()

    def _need_swarm(self) -> Conversation[Swarm]:
        swarm = yield from self._find_swarm()
        if swarm is None:
            raise Refused("the registrar knows of no swarm yet, or cannot be reached", 409)
        return swarm

    def _fetch_checks(self, request: m.CheckRequest) -> Conversation[m.Vectors]:
        sources = self._defender.sources
        source = sources.kept(request.generation)  # another may have fetched it while this waited
        if source is None and (swarm := (yield from self._find_swarm())):
            source = yield from sources.fetch(swarm, request.generation)
        if source is None:
            raise Refused(f"the source has not given generation {request.generation}", 409)
        return self._checks(request, source)

    def _checks(self, request: m.CheckRequest, source: Subspace) -> m.Vectors:
        rng = generator(self._config.seed, "own checks", request.name, request.generation)
        return m.Vectors(request.generation, check_vectors(source, rng))

    def _find_swarm(self) -> Conversation[Swarm | None]:
        (directory,) = yield [self._to_registrar(endpoints.DIRECTORY, m.Empty())]
        if isinstance(directory, Failure) or directory.manifest is None:
            return None
        known = directory.source in directory.members or directory.source in directory.departed
        return Swarm(directory, directory.manifest, self._secret) if known else None

    def _to_registrar(self, endpoint: Any, message: m.Message) -> Call:
        return Call(self._config.registrar, endpoint, message, self._secret.operator)
