"""Step 3: links that a node which is no candidate explains far better than any that is.

A witness held a link's packets in smaller subspaces than every candidate. That is no surprise if
it had them from the receiver, but then it had them later, and with all that the receiver had
mixed in. Otherwise the true sender is not among the candidates. If the witness would itself be a
fine sender but for its stamps, it is the clocks that are wrong.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from controller.inference.arrivals.buffers import Buffer, Node
from controller.inference.arrivals.packets import Packets
from controller.inference.arrivals.rivals import chance_of_saving
from controller.inference.holdings import Integers
from controller.inference.sieve import checks_needed, prefix_checks, sift
from subspan.seeds import generator

_FALSE_ALARM = 1e-3  # for each link that is withdrawn, and for each log whose skew is refused
_PROBES = 3  # packets of each link and generation that are tried on every node


class LateSender(NamedTuple):
    link: int
    name: str
    late_by: int


class Witnesses:
    """`refuted` are the links whose candidates do not explain them; `late` are their senders."""

    def __init__(self, packets: Packets, nodes: list[Node], least_size: Integers) -> None:
        self._packets, self._least_size = packets, least_size
        self._receiver = {link: node for node in nodes for link in node.links.tolist()}
        self._rare = _FALSE_ALARM / (len(nodes) + 1)
        self.refuted: set[int] = set()
        self.late: list[LateSender] = []
        suspects: dict[int, set[int]] = defaultdict(set)
        for generation in packets.generations:
            self._probe(generation, nodes, suspects)
        for number, links in sorted(suspects.items()):
            for batch in packets.batches(np.array(sorted(links))):
                self._hear(nodes[number], batch)
        self._hear_the_swarm()

    def _probe(self, generation: int, nodes: list[Node], found: dict[int, set[int]]) -> None:
        """Find the nodes that hold one of a link's packets with a dimension to spare."""
        packets, field, span = self._packets, self._packets.field, self._packets.span(generation)
        spaces = {
            number: buffer.space
            for number, node in enumerate(nodes)
            if isinstance(buffer := node.buffers[generation], Buffer) and buffer.space.dim
        }
        rows = span.start + np.flatnonzero(packets.fresh[span] & (self._least_size[span] > 1))
        if not spaces or not len(rows):
            return
        place = np.arange(len(rows)) - packets.link[rows].searchsorted(packets.link[rows])
        rows = rows[np.isin(place, np.arange(_PROBES) ** 2)]
        count = checks_needed(field.order, len(spaces) * field.order)
        draws = field.random(generator(0, "sieve"), (count, packets.n))
        checks = np.concatenate([prefix_checks(each, draws) for each in spaces.values()], axis=1)
        dims, numbers = np.array([each.dim for each in spaces.values()]), np.array(list(spaces))
        offsets = np.cumsum(dims + 1) - dims - 1
        for size in np.unique(self._least_size[rows]).tolist():
            probes = rows[self._least_size[rows] == size]
            smaller = checks[:, offsets + np.minimum(dims, size - 1)]
            passed = sift(field, smaller, packets.vectors[probes])
            for link, each in zip(packets.link[probes].tolist(), passed, strict=True):
                for number in numbers[each].tolist():
                    found[number].add(link)

    def _hear(self, node: Node, links: Integers) -> None:
        packets = self._packets
        saved, as_sender, late_by = np.zeros((3, packets.links), np.int64)
        for generation, buffer in enumerate(node.buffers):
            rows = packets.of(generation, links)
            depths = buffer.depths(rows)
            lead = packets.time[rows] - buffer.held_since(depths)
            np.maximum.at(late_by, packets.link[rows], -lead)
            fresh, least = packets.fresh[rows], self._least_size[rows]
            as_sender += packets.total((least - packets.so_far(depths, rows)) * fresh, rows)
            savings = np.maximum(least - depths, 0) * fresh
            own = np.isin(packets.link[rows], node.links)
            later = np.flatnonzero((savings > 0) & (lead <= np.where(own, 0, packets.margin)))
            if isinstance(buffer, Buffer):
                lacking = self._lacking(buffer, generation, rows[later], depths[later])
                savings[later] = np.minimum(savings[later], lacking) * packets.unique[rows[later]]
            saved += packets.total(savings, rows)
        draws, q = packets.fresh_count[links], packets.field.order
        chances = chance_of_saving(saved[links], draws, q)
        self.refuted.update(links[chances < self._rare].tolist())
        for link in links[(chances < self._rare / packets.links) & (as_sender[links] > 0)].tolist():
            held_late = packets.margin < late_by[link] <= np.ptp(packets.time)
            if held_late and self._receiver[link] is not node:
                self.late.append(LateSender(link, node.name, int(late_by[link])))

    def _lacking(
        self, witness: Buffer, generation: int, rows: Integers, depths: Integers
    ) -> Integers:
        """At least how many dimensions of the receiver the witness lacked, with each packet."""
        lacking, links = np.ones(len(rows), np.int64), self._packets.link[rows]
        for link in np.unique(links).tolist():
            receiver, own = self._receiver[link].buffers[generation], links == link
            if isinstance(receiver, Buffer):
                had = receiver.before_stamp[receiver.depths(rows[own]) - 1]
                needed = np.maximum.accumulate([0, *witness.depths(receiver.rows)])[had]
                lacking[own] = np.maximum(needed > depths[own], had + 1 - depths[own])
        return lacking

    def _hear_the_swarm(self) -> None:
        """All nodes together are a witness too: the source sends little that they have had."""
        packets, saved = self._packets, np.zeros(self._packets.links, np.int64)
        for generation in packets.generations:
            span = packets.span(generation)
            rows = np.arange(span.start, span.stop)
            swarm = Buffer(packets, rows)
            rows = rows[packets.fresh[rows]]
            depths = swarm.depths(rows)
            first = swarm.held_since(depths) < packets.time[rows] - packets.margin
            saved += packets.total(np.maximum(self._least_size[rows] - depths, 0) * first, rows)
        chances = chance_of_saving(saved, packets.fresh_count, packets.field.order)
        self.refuted.update(np.flatnonzero(chances < self._rare).tolist())
