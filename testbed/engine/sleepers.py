"""Under the slot clock, leaves out the peers that have nothing to do until something reaches them.

In a large swarm most peers are waiting for their first packet, or are done. A sleeper's clocks are
moved on when it wakes, so the run is the same as if it had been called in every slot.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from peer.node import Node


class Sleepers:
    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self.awake = dict(nodes)
        self._nodes = nodes
        self._slot = self._sends = self._settles = 0
        self._alarms: dict[int, list[str]] = defaultdict(list)  # by the settle that they are for

    def to_send(self, slot: int) -> list[Node]:
        self._slot = slot
        self._sends += 1
        return list(self.awake.values())

    def to_settle(self) -> list[Node]:
        for name in self._alarms.pop(self._settles + 1, ()):
            self._nodes[name].service.wake()
        self._settles += 1
        return list(self.awake.values())

    def put_to_sleep(self, name: str) -> None:
        service = self.awake.pop(name).service
        service.on_wake = partial(self._wake, name, self._sends, self._settles)
        self._alarms[self._settles + service.slots_until_call()].append(name)

    def wake_all(self) -> None:
        for node in self._nodes.values():
            node.service.wake()

    def _wake(self, name: str, sends: int, settles: int) -> None:
        node = self.awake[name] = self._nodes[name]
        node.service.catch_up(self._slot, self._sends - sends, self._settles - settles)
