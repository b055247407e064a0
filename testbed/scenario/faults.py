"""Faults of nodes, services and processes, and which faults hold in each slot.

Faults of links are applied by the peers' wires; see `peer/faults/`.
"""

import math
from collections.abc import Iterator, Set
from typing import NamedTuple

from peer.faults import LINK_FAULTS, check_keys, check_link_fault
from subspan.errors import InputError
from subspan.plugins.registry import check_name, check_options
from subspan.protocol.settings import Fault
from subspan.seeds import generator

_CHURN_SLOTS = 20  # over which peers leave, if the fault has no end
_CHURN_AWAY = 10


class Keys(NamedTuple):
    needs: Set[str]
    allows: Set[str] = frozenset()


NODE_FAULTS = {
    "crash": Keys({"node"}),  # forgets all but its finished generations; restarts at `end`
    "freeze": Keys({"node"}),  # does nothing, and forgets nothing
    "churn": Keys({"rate"}, {"slots"}),  # a share of the peers crash, each at a random slot
    "outage": Keys({"service"}),  # SIGKILL of the service, which starts empty at `end`
    "kill": Keys({"node"}),  # SIGKILL of the worker that holds the node
    "stop": Keys({"node"}),  # SIGSTOP of it
}
PROCESS_FAULTS = ("kill", "stop")


def check_fault(fault: Fault) -> None:
    check_name("fault.kind", fault.kind, [*LINK_FAULTS, *NODE_FAULTS])
    if fault.kind in LINK_FAULTS:
        check_link_fault(fault)
        return
    check_options("fault", fault.options, [])
    check_keys(fault, *NODE_FAULTS[fault.kind])
    if (fault.rate or 0) > 1:
        raise InputError("the rate of churn is a share of the peers, from 0 to 1")
    if fault.kind in PROCESS_FAULTS and fault.end is not None:
        raise InputError(f"a {fault.kind} fault has no end; to come back, use crash or freeze")


class Schedule:
    """Every fault of a run, by number: the scenario's first, then those added while it runs."""

    def __init__(self, seed: int, peers: list[str]) -> None:
        self._seed = seed
        self._peers = peers
        self.faults: list[Fault] = []
        self._crashes: dict[int, list[Fault]] = {}  # what each churn comes to

    def add(self, fault: Fault) -> int:
        number = len(self.faults)
        self.faults.append(fault)
        if fault.kind == "churn":
            self._crashes[number] = list(self._churn(number, fault))
        return number

    def replace(self, number: int, fault: Fault, slot: int) -> None:
        """End a fault early. Peers that churn has not yet taken stay."""
        self.faults[number] = fault
        if number in self._crashes:
            self._crashes[number] = [each for each in self._crashes[number] if each.start < slot]

    def link_faults(self) -> dict[int, Fault]:
        return {n: fault for n, fault in enumerate(self.faults) if fault.kind in LINK_FAULTS}

    def active(self, kind: str, slot: int) -> list[Fault]:
        return [fault for fault in self._concrete() if fault.kind == kind and fault.active(slot)]

    def nodes(self, kind: str, slot: int) -> set[str]:
        return {fault.node for fault in self.active(kind, slot) if fault.node is not None}

    def gone_for_good(self, slot: int) -> set[str]:
        down = [*self.active("crash", slot), *self.active("freeze", slot)]
        return {fault.node for fault in down if fault.end is None and fault.node is not None}

    def ever_gone(self) -> set[str]:
        """The nodes that go down at some time and never come back."""
        down = (each for each in self._concrete() if each.kind in NODE_FAULTS and each.end is None)
        return {fault.node for fault in down if fault.node is not None}

    def next_recovery(self, slot: int) -> int | None:
        """The next slot in which a fault that holds now ends."""
        ends = [fault.end for fault in self._concrete() if fault.active(slot) and fault.end]
        return min(ends, default=None)

    def next_change(self, slot: int) -> float:
        """The next slot in which any fault begins or ends."""
        edges = (edge for fault in self._concrete() for edge in (fault.start, fault.end))
        return min((edge for edge in edges if edge and edge > slot), default=math.inf)

    def _concrete(self) -> Iterator[Fault]:
        yield from self.faults
        for crashes in self._crashes.values():
            yield from crashes

    def _churn(self, number: int, fault: Fault) -> Iterator[Fault]:
        rng = generator(self._seed, "churn", number)
        away = _CHURN_AWAY if fault.slots is None else fault.slots
        count = round((fault.rate or 0) * len(self._peers))
        for index in rng.permutation(len(self._peers))[:count]:
            start = int(rng.integers(fault.start, fault.end or fault.start + _CHURN_SLOTS))
            yield Fault(
                "crash", self._peers[index], start=start, end=start + away if away else None
            )
