"""A log, arranged for the search: how each peer's subspace grew, and who may have fed it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.bottleneck.rates import Stamps
from controller.inference import Inference, Log, Trace
from subspan.coding import Subspace, Symbols, get_field
from subspan.coding.subspace import span

_HELD_BACK = 3  # dimensions with which any peer has begun to send


class Packets(NamedTuple):
    vectors: Symbols
    arrived: Stamps
    ports: Stamps  # each packet's, as an index into `Observed.ports`


class Growth(NamedTuple):
    """A subspace, with the time and the port at which each dimension came."""

    space: Subspace
    arrived: Stamps
    ports: Stamps

    def at(self, stamp: int) -> Subspace:
        return self.space.prefix(self.dim_at(stamp))

    def dim_at(self, stamp: int) -> int:
        return bisect_right(self.arrived.data, stamp)

    @property
    def packets(self) -> Packets:
        return Packets(self.space.basis, self.arrived, self.ports)

    @property
    def full(self) -> bool:
        return self.space.dim == self.space.width


class Port(NamedTuple):
    node: str
    number: int
    senders: Sequence[str]  # it is one of these; with none, it may be anybody


class Observed:
    """Peers, ports and growth are those of the first generation, unless another is asked for."""

    def __init__(self, log: Log, inference: Inference) -> None:
        self.log, self.trace = log, log.first
        repairs = (slot for node in self.trace.histories.values() for slot, _ in node.forgot)
        self.repaired = max(repairs, default=None)  # the slot of the last repair
        self.attacked = self.trace.attacked
        self.field, self.n = get_field(self.trace.field), self.trace.packets
        self.source = self.trace.source
        self.ports: list[Port] = []
        self.first_stamps: list[int] = []  # for each port, of any generation
        self.ports_of: dict[str, list[int]] = defaultdict(list)
        self.senders_of: dict[str, list[Sequence[str]]] = defaultdict(list)  # for each port
        self.children: dict[str, set[str]] = defaultdict(set)
        self.neighbours: dict[str, set[str]] = defaultdict(set)
        answers = {(each.node, each.port): each for each in inference.answers}
        for (node, number), carried in log.ports().items():
            if node == self.source:
                continue
            answer = answers.get((node, number))
            senders = answer.candidates if answer and not answer.more else []
            self.ports_of[node].append(len(self.ports))
            self.ports.append(Port(node, number, senders))
            self.first_stamps.append(min(min(each.arrived) for each in carried.values()))
            self.senders_of[node].append(senders)
            for sender in senders:
                self.children[sender].add(node)
                self.neighbours[sender].add(node)
                self.neighbours[node].add(sender)
        grown = {name: self._own_growth(name, ports) for name, ports in self.ports_of.items()}
        self.growth = {name: each for name, each in grown.items() if each.space.dim}
        self.began = {name: int(each.arrived[0]) for name, each in self.growth.items()}

    def _own_growth(self, name: str, ports: list[int]) -> Growth:
        """In lock step it is what inference has worked out already."""
        known = self.trace.growth.get(name) if self.in_lock_step else None
        numbers = [self.ports[index].number for index in ports]
        if known is None or numbers != sorted(self.trace.histories[name].ports):
            return self.replay(ports, self.trace)
        return Growth(known.space, known.arrived, known.places + ports[0])

    def replay(self, ports: Iterable[int], trace: Trace, early: Mapping[int, int] = {}) -> Growth:
        """The span of what some ports carried of one generation, had it come so much `early`."""
        vectors, arrived, indices = [], list[int](), list[int]()
        for index in ports:
            node = trace.histories.get(self.ports[index].node)
            if node and (each := node.ports.get(self.ports[index].number)) and each.arrived:
                vectors.append(each.vectors)
                arrived += [at - early[index] for at in each.arrived] if early else each.arrived
                indices += [index] * len(each.arrived)
        rows = np.concatenate(vectors or [np.zeros((0, self.n), self.field.dtype)])
        return self._grow(rows, np.array(arrived, np.int64), np.array(indices, np.int64))

    def join(self, parts: Sequence[Packets]) -> Growth:
        return self._grow(*map(np.concatenate, zip(*parts, strict=True)))

    def _grow(self, vectors: Symbols, arrived: Stamps, ports: Stamps) -> Growth:
        order = arrived.argsort(kind="stable")
        space, new = span(self.field, vectors.take(order, 0).astype(self.field.dtype, copy=False))
        rows = order[new]
        return Growth(space, arrived[rows], ports[rows])

    def outlasts_repair(self, index: int) -> bool:
        """False for a link that may have been cut, such as an attacker's."""
        return self.repaired is None or self.stamp_list(index)[-1] > self.repaired

    def stamps(
        self, index: int, traces: Iterable[Trace] | None = None, *, sent: bool = False
    ) -> Stamps:
        """When a port's packets came, or left. By default those of every generation."""
        return np.array(self.stamp_list(index, traces, sent=sent), np.int64)

    def stamp_list(
        self, index: int, traces: Iterable[Trace] | None = None, *, sent: bool = False
    ) -> list[int]:
        port, found = self.ports[index], list[int]()
        for trace in self.log.generations.values() if traces is None else traces:
            node = trace.histories.get(port.node)
            if node and (each := node.ports.get(port.number)):
                found += each.sent if sent else each.arrived
        return sorted(found)

    @cached_property
    def start(self) -> int:
        return min(self.began.values())

    @cached_property
    def finishers(self) -> list[str]:
        """The peers that got the whole generation, the earliest first."""
        ends = ((each.arrived.data[-1], name) for name, each in self.growth.items() if each.full)
        return [name for _, name in sorted(ends)]

    @cached_property
    def ready(self) -> dict[str, int]:
        """By when each node had surely begun to send: it may wait for all its feeders."""
        ready = {self.source: self.start}
        for name, each in self.growth.items():
            ports = each.ports.tolist()
            last = min(max(*map(ports.index, set(ports)), _HELD_BACK - 1), len(ports) - 1)
            ready[name] = int(each.arrived[last])
        return ready

    @cached_property
    def in_lock_step(self) -> bool:
        """Whether packets take no time, so that no sender has cause to wait for a reply."""
        ports = (each for node in self.trace.histories.values() for each in node.ports.values())
        return not self.log.timed and all(each.sent == each.arrived for each in ports)

    @cached_property
    def two_way(self) -> bool:
        """Whether most of the links that were named have a link back."""
        links = {(each.senders[0], each.node) for each in self.ports if len(each.senders) == 1}
        links = {link for link in links if link[0] != self.source}
        return 2 * sum(u in self.children[v] for u, v in links) > len(links)
