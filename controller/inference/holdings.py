"""What every node held at every slot, and what every link had carried."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from controller.inference.odds import Crowd, crowd_of
from controller.inference.sieve import PrefixSieve
from controller.inference.trace import Trace
from subspan.coding import Field, get_field
from subspan.coding.subspace import span
from subspan.history import LAST_SLOT, Arrivals

Integers = NDArray[np.int64]
NEVER = LAST_SLOT + 1


class Link:
    """A port's packets as evidence.

    Row i of `rows` must have been with the sender before slot `due[i]`, and arrived in
    `came[i]`. `draws[j]` independent packets were sent in `slots[j]`. An echelon row has earlier
    packets mixed in, so one that was overtaken is due as late as they are, and is no draw of its
    own slot.
    """

    __slots__ = ("came", "draws", "due", "node", "port", "rows", "slots")

    def __init__(self, field: Field, node: str, port: int, arrivals: Arrivals) -> None:
        self.node, self.port = node, port
        # Plain lists, since a link has few packets and a swarm has very many links.
        self.due: list[int] = []
        if arrivals.echelon and arrivals.sent == sorted(set(arrivals.sent)):
            self.rows, self.draws = arrivals.vectors, [1] * len(arrivals.sent)
            self.due = self.slots = arrivals.sent  # the usual link: a new row in each slot
            self.came = arrivals.arrived
            return
        space, new_rows = span(field, np.ascontiguousarray(arrivals.vectors, field.dtype))
        self.rows, raised = space.basis, new_rows.tolist()
        self.came = [*compress(arrivals.arrived, raised)]
        new: dict[int, int] = {}
        latest = -1
        for sent, is_new in zip(arrivals.sent, raised, strict=True):
            if sent >= latest:
                new[sent] = new.get(sent, 0) + is_new
                latest = sent if is_new else latest
            if is_new:
                self.due.append(latest)
        self.slots = sorted(slot for slot in new if self.due and slot >= self.due[0])
        self.draws = [new[slot] or 1 for slot in self.slots]  # what added nothing may be a copy


class Holdings:
    """Every past subspace of a node is a prefix of its last one, so all views cost one."""

    def __init__(self, trace: Trace) -> None:
        self.field, self.n = get_field(trace.field), trace.packets
        self.growth = trace.growth
        nodes = {name: trace.histories[name] for name in self.growth}
        self.names = list(nodes)
        self.free_clock = any(node.clock for node in nodes.values())
        self.gains: dict[str, list[int]] = {  # the slot in which each dimension came
            name: each.arrived.tolist() for name, each in self.growth.items()
        }
        self._forgot = {name: node.forgot for name, node in nodes.items()}
        firsts = [min(each)[0] if each else NEVER for each in self._forgot.values()]
        self.first_forgot = np.array(firsts, np.int64)
        self.exact_until = dict(zip(self.names, self.first_forgot.tolist(), strict=True))
        most = max((each.space.dim for each in self.growth.values()), default=0)
        self.gained = np.full((len(nodes), most), NEVER)
        self._full_at = {trace.source: -1}
        for row, (name, each) in zip(self.gained, self.growth.items(), strict=True):
            gains = self.gains[name]
            row[: len(gains)] = each.arrived
            if len(gains) == self.n and not nodes[name].forgot:
                self._full_at[name] = gains[-1]
        self._full = sorted(self._full_at, key=self._full_at.__getitem__)
        self._full_slots = sorted(self._full_at.values())
        self._crowd = lru_cache(maxsize=64)(partial(crowd_of, self._full))
        self.sieve = PrefixSieve(self.field, self.n, [each.space for each in self.growth.values()])

    def crowd(self, receiver: str, slot: int, score: int) -> Crowd:
        without = receiver if self._full_at.get(receiver, NEVER) < slot else None
        return self._crowd(bisect_left(self._full_slots, slot), score, without)

    def was_full(self, name: str, slot: int) -> bool:
        """Whether every vector lay in what the node had received before the slot."""
        return name not in self.gains or bisect_left(self.gains[name], slot) == self.n

    def lost(self, name: str, slot: int = NEVER) -> int:
        """The dimensions that the node threw away before the slot."""
        return sum(count for when, count in self._forgot[name] if when < slot)

    def least_dims(self, name: str, slots: Sequence[int]) -> list[int]:
        """The dimensions that a sender surely held before each slot."""
        if (gains := self.gains.get(name)) is None:
            return [self.n] * len(slots)
        return [max(bisect_left(gains, slot) - self.lost(name, slot), 1) for slot in slots]

    def most_dims(self, name: str, slots: Sequence[int]) -> list[int]:
        """Those that it may have held, since what it threw away may be of another generation."""
        if (gains := self.gains.get(name)) is None:
            return [self.n] * len(slots)
        return [max(bisect_left(gains, slot), 1) for slot in slots]
