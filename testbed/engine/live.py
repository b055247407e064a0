"""A handle on a running swarm, and the routes by which an operator reaches it from outside."""

from typing import Any

from msgspec import Struct

from subspan.protocol.access import Secret, ServiceGate
from subspan.protocol.messages import Empty, Message
from subspan.protocol.service import Endpoint, Handlers, Service
from subspan.protocol.settings import Attacker, Fault, Slot
from subspan.scenario.network_table import in_slots
from subspan.scenario.reading import read_table
from testbed.engine.loop import Engine


class Live:
    """Given to `on_slot` after each slot. What is done through it holds from the next."""

    def __init__(self, engine: Engine, address: str | None = None) -> None:
        self._engine = engine
        self.address = address  # where the run takes faults from outside, if it does

    @property
    def slot(self) -> int:
        return self._engine.slot

    @property
    def peers(self) -> int:
        return len(self._engine.timeline.nodes) - 1

    @property
    def complete(self) -> int:
        return self.peers - len(self._engine.unfinished - {self._engine.timeline.source})

    @property
    def progress(self) -> float:
        """The share of all the peers' dimensions that they hold, from 0 to 1."""
        timeline = self._engine.timeline
        held = sum(
            min(each.generation + min(each.rank / timeline.packets, 1), timeline.generations)
            for name, each in self._engine.progress_of.items()
            if name != timeline.source
        )
        return held / (self.peers * timeline.generations)

    @property
    def bytes_received(self) -> int:
        """With `[network]`, all that have reached the peers so far, headers included."""
        received = self._engine.received()
        return sum(received.values()) - received.get(self._engine.timeline.source, 0)

    def inject(self, **fault: Any) -> int:
        """Add a fault, with the keys of a scenario's `[[fault]]`. Returns its number."""
        return self._engine.conditions.inject(
            read_table(self._in_slots(fault, "fault"), Fault, name="fault")
        )

    def clear(self, number: int) -> None:
        self._engine.conditions.clear(number)

    def attack(self, **attacker: Any) -> None:
        """Turn a peer into an attacker, with the keys of a scenario's `[[attacker]]`."""
        self._engine.conditions.turn_attacker(
            read_table(self._in_slots(attacker, "attacker"), Attacker, name="attacker")
        )

    def _in_slots(self, row: dict[str, Any], table: str) -> Any:
        tick = self._engine.timeline.tick
        return in_slots(row, table, tick and f"{tick} s")


class Numbered(Message, frozen=True):
    number: Slot


class Faults(Struct, frozen=True):
    slot: int
    faults: list[Fault]


INJECT = Endpoint("/v1/inject", Fault, Numbered)
CLEAR = Endpoint("/v1/clear", Numbered, Empty)
TURN = Endpoint("/v1/turn", Attacker, Empty)
FAULTS = Endpoint("/v1/list", Empty, Faults)


class Control(Service):
    role = "testbed"

    def __init__(self, engine: Engine, secret: Secret) -> None:
        self.gate = ServiceGate(secret)
        self._engine = engine

    def handlers(self) -> Handlers:
        conditions = self._engine.conditions
        return {
            INJECT: lambda fault: Numbered(conditions.inject(fault)),
            CLEAR: self._clear,
            TURN: self._turn,
            FAULTS: lambda _: Faults(conditions.slot, conditions.schedule.faults),
        }

    def status(self) -> dict[str, Any]:
        live = Live(self._engine)
        return {"slot": live.slot, "peers": live.peers, "complete": live.complete}

    def _clear(self, which: Numbered) -> Empty:
        self._engine.conditions.clear(which.number)
        return Empty()

    def _turn(self, attacker: Attacker) -> Empty:
        self._engine.conditions.turn_attacker(attacker)
        return Empty()
