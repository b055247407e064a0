"""When each message of a stream is published, and by whom."""

import math
from collections.abc import Container, Mapping

from subspan.coding import Manifest
from subspan.seeds import generator
from testbed.engine.conditions import Conditions
from testbed.engine.orders import PeerRecord
from testbed.engine.timeline import Message
from testbed.scenario.setup import Setup


class Stream:
    def __init__(self, setup: Setup, manifest: Manifest, conditions: Conditions) -> None:
        self.messages: list[Message] = []
        self._setup, self._conditions = setup, conditions
        self._count = manifest.messages
        self._generations = manifest.generations // max(1, manifest.messages)
        self._turn = 0

    @property
    def due(self) -> float:
        """The slot of the next message."""
        number, interval = len(self.messages), self._setup.scenario.content.interval or 0
        return 1 + number * interval if number < self._count else math.inf

    def publish(self, slot: int, excluded: Container[str]) -> list[Message]:
        """The messages of a slot. While nobody who may publish one is up, it waits."""
        before = len(self.messages)
        while self.due <= slot and (name := self._publisher(excluded)) is not None:
            first = len(self.messages) * self._generations
            self.messages.append(Message(name, slot, first, self._generations))
        return self.messages[before:]

    def _publisher(self, excluded: Container[str]) -> str | None:
        scenario, conditions = self._setup.scenario, self._conditions

        def is_able(name: str) -> bool:
            return name not in conditions.states and name not in excluded

        if (names := scenario.content.publishers) == "random":
            leaving = conditions.schedule.ever_gone()  # a message would be lost with them
            honest = (
                each for each in self._setup.topology.nodes if each not in conditions.attackers
            )
            able = [name for name in honest if is_able(name) and name not in leaving]
            rng = generator(scenario.seed, "publisher", len(self.messages))
            return able[rng.integers(len(able))] if able else None
        turns = names if isinstance(names, list) else [self._setup.topology.source]
        for turn in range(self._turn, self._turn + len(turns)):
            if is_able(name := turns[turn % len(turns)]):
                self._turn = turn + 1
                return name
        return None


def note_receipts(messages: list[Message], peers: Mapping[str, PeerRecord]) -> None:
    """After the run: when each node got its first packet of each message, and when all of it."""
    for message in messages:
        generations = range(message.first, message.first + message.generations)
        for name, record in peers.items():
            own = [record.receipts[each] for each in generations if each in record.receipts]
            ends = [each.finished for each in own if each.finished is not None]
            if own:
                message.began[name] = min(each.first for each in own)
            if len(ends) == len(generations):
                message.finished[name] = max(ends)
        message.began[message.publisher] = message.finished[message.publisher] = message.slot
