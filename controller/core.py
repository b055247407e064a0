"""The controller, with no sockets. Alarms are queued, and `tick` acts on them."""

from typing import Any

from msgspec.structs import replace

from controller import routes
from controller.attack import case as stored
from controller.attack.questioning import Questioning
from controller.attack.repair import cleanse, sanctions
from controller.attack.verdict import Inquiry, Verdict
from controller.config import ControllerConfig
from controller.survey import survey
from controller.swarm import Swarm
from subspan.coding import Subspace
from subspan.errors import InputError
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.events import EventLog
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Conversation, Handlers, Service
from subspan.seeds import generator

_GENERATIONS_ALARMED = 256  # at once; more can only be noise
_REPORT_PAUSE = 100  # slots between rounds when nothing is repaired and alarms never stop


class Controller(Service):
    role = "controller"

    def __init__(self, config: ControllerConfig, secret: Secret) -> None:
        self.gate = ServiceGate(secret)
        self.events = EventLog()
        self.verdict = Verdict()
        self._config = config
        self._secret = secret
        self._alarms: dict[int, dict[str, str]] = {}  # by generation, then by peer
        self._alarms_heard = 0
        self._asked: dict[int, int] = {}  # the slot of each generation's latest round
        self._rounds = list(config.rounds)
        self._inquiry: Inquiry | None = None
        self._audit = config.defence.audit
        self._unsent: m.Sanctions | None = None

    def handlers(self) -> Handlers:
        return {
            endpoints.ALARM: self.hear_alarm,
            endpoints.TICK: self.tick,
            endpoints.LOG: self.events.read,
            routes.CONCLUDE: self.conclude,
            routes.ROUNDS: lambda query: routes.Rounds(self._rounds[query.after :]),
        }

    def status(self) -> dict[str, Any]:
        return {
            "slot": self.events.slot,
            "alarms_total": self._alarms_heard,
            "rounds_total": len(self._rounds),
            "attackers_found": len(self.verdict.suspects),
        }

    def hear_alarm(self, alarm: m.Alarm) -> m.Empty:
        if alarm.generation not in self._alarms and len(self._alarms) >= _GENERATIONS_ALARMED:
            raise Refused(f"alarms for more than {_GENERATIONS_ALARMED} generations at once", 429)
        self._alarms.setdefault(alarm.generation, {})[alarm.name] = alarm.reason
        self._alarms_heard += 1
        return m.Empty()

    def tick(self, tick: m.Tick) -> Conversation[m.Ticked]:
        self.events.slot = tick.slot
        audit_due = 0 < self._audit <= tick.slot
        if (self._alarms or audit_due) and (swarm := (yield from self._find_swarm())):
            if audit_due:
                self._audit = 0
                yield from self._investigate(swarm, 0)
            alarms, self._alarms = self._alarms, {}
            for generation, raised in sorted(alarms.items()):
                yield from self._answer_alarm(swarm, generation, raised)
        if self._unsent is not None:
            (reply,) = yield [
                self._to_registrar(endpoints.SANCTION, replace(self._unsent, slot=tick.slot))
            ]
            if not isinstance(reply, Failure):
                self._unsent = None
        return m.Ticked(bool(self._alarms or self._unsent or self._audit), self.events.total)

    def conclude(self, _: m.Empty) -> Conversation[routes.Conclusion]:
        swarm = yield from self._find_swarm()
        if swarm is None:
            raise Refused("the registrar knows of no swarm yet, or cannot be reached", 409)
        unrepaired = self._asked if self._config.defence.respond == "report" else {}
        for generation in sorted({*unrepaired, *self._alarms}):  # more has come in since
            yield from self._investigate(swarm, generation)
        inquiry, how = self._open_inquiry(swarm), self._config.inference
        found = None if how.method == "off" else (yield from survey(swarm, how, inquiry.bad_ports))
        return routes.Conclusion(found, self._case(swarm), inquiry.verdict())

    def _answer_alarm(
        self, swarm: Swarm, generation: int, raised: dict[str, str]
    ) -> Conversation[None]:
        names = sorted(raised.keys() & swarm.directory.members.keys())
        repairing = self._config.defence.respond == "repair"
        paused = self.events.slot < self._asked.get(generation, -_REPORT_PAUSE) + _REPORT_PAUSE
        if not names or (paused and not repairing):
            return
        self.events.add("alarm", *names, generation=generation, reason=raised[names[0]])
        source = yield from self._investigate(swarm, generation)
        if source is None or not repairing:
            return
        self._unsent = sanctions(self.verdict)
        staying = [name for name in swarm.peers if name not in self._unsent.evict]
        rng = generator(self._config.seed, "checks", len(self._rounds))
        dropped = yield from cleanse(swarm, staying, generation, source, rng)
        self.events.add("repair", generation=generation, dimensions_dropped=dropped)

    def _investigate(self, swarm: Swarm, generation: int) -> Conversation[Subspace | None]:
        """Hold one round of questions. Returns the source's subspace, if the source gave it."""
        source, width, defence = swarm.directory.source, swarm.manifest.width, self._config.defence
        answers = yield from swarm.ask(endpoints.SOURCE, {source: m.SourceQuery(generation)})
        if isinstance(answer := answers[source], Failure):
            return None
        try:
            rows = swarm.field.from_wire(answer.data, width)
        except InputError:
            return None
        names = swarm.peers
        if defence.method == "receivers":
            names = [name for name in names if name in self._config.receivers]
        inquiry, slot = self._open_inquiry(swarm), self.events.slot
        rng = generator(self._config.seed, "round", len(self._rounds), slot)
        round_ = yield from Questioning(swarm, defence, names, slot, rows).run(generation, rng)
        self._rounds.append(round_)
        self._asked[generation] = slot
        polluted = inquiry.hear(round_)
        self.verdict = inquiry.verdict()
        self.events.add(
            "verdict", generation=generation, suspects=self.verdict.suspects, polluted=polluted
        )
        return Subspace(swarm.field, width, rows)

    def _open_inquiry(self, swarm: Swarm) -> Inquiry:
        if self._inquiry is None:
            self._inquiry = Inquiry(self._case(swarm))
            for round_ in self._rounds:
                self._inquiry.hear(round_)
        return self._inquiry

    def _case(self, swarm: Swarm) -> stored.Case:
        config = self._config
        return stored.Case(
            stored.FORMAT,
            swarm.manifest.field,
            swarm.directory.source,
            config.receivers,
            config.defence.method,
            config.defence.information,
            self._rounds,
        )

    def _find_swarm(self) -> Conversation[Swarm | None]:
        (directory,) = yield [self._to_registrar(endpoints.DIRECTORY, m.Empty())]
        if isinstance(directory, Failure) or directory.manifest is None:
            return None
        known = directory.source in directory.members or directory.source in directory.departed
        return Swarm(directory, directory.manifest, self._secret) if known else None

    def _to_registrar(self, endpoint: Any, message: m.Message) -> Call:
        return Call(self._config.registrar, endpoint, message, self._secret.operator)
