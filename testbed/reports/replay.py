"""Each node's subspace at any slot, rebuilt from a trace for the pictures."""

from bisect import bisect_right

import numpy as np

from controller.inference import Trace
from subspan.coding import Subspace, get_field


class Replay:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._field = get_field(trace.field)
        self._replayed: dict[str, tuple[Subspace, list[int]]] = {}

    def at(self, name: str, slot: int) -> Subspace:
        if name not in self._replayed:
            self._replayed[name] = self._replay(name)
        space, slots = self._replayed[name]
        return space.prefix(bisect_right(slots, slot))

    def _replay(self, name: str) -> tuple[Subspace, list[int]]:
        space, node = Subspace(self._field, self._trace.packets), self._trace.histories.get(name)
        if node is None or not node.ports:
            return space, []
        slots = np.concatenate([port.arrived for port in node.ports.values()])
        order = np.argsort(slots, kind="stable")
        new = space.extend(np.vstack([port.vectors for port in node.ports.values()])[order])
        return space, slots[order][new].tolist()
