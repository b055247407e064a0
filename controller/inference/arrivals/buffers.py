"""What a node held of one generation, and how it would have had to make a given packet."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.inference.arrivals.packets import Flags, Packets
from controller.inference.coders import surprise
from controller.inference.holdings import Integers
from controller.inference.log import Log
from subspan.coding import Subspace, Symbols

NEVER = 2**62
ALWAYS = -NEVER
_SPARSE = 3.0  # the surprise from which zeros are put down to the coder, and not to chance


class Mix(NamedTuple):
    """To make each packet, the node mixed at least `size` vectors, and had at least `held`."""

    size: Integers
    held: Integers


class Buffer:
    """A node's innovative packets in order of arrival.

    A packet's depth is how many of them it takes to span it, or n + 1 if they never do.
    """

    def __init__(self, packets: Packets, rows: Integers) -> None:
        self._packets, self._field = packets, packets.field
        rows = rows[np.argsort(packets.time[rows], kind="stable")]
        self.space = Subspace(packets.field, packets.n)
        innovative = self.space.extend(packets.vectors[rows])
        self.rows = rows[innovative]
        self._gained = packets.time[self.rows]
        # Packets with one stamp came in an unknown order, which decides the innovative ones too.
        self.before_stamp = self._gained.searchsorted(self._gained)
        self._replaceable = np.isin(self._gained, packets.time[rows[~innovative]])

    def depths(self, rows: Integers) -> Integers:
        vectors, dim = self._packets.vectors.take(rows, axis=0), self.space.dim
        if not dim:
            return np.full(len(rows), self._packets.n + 1)
        depths: Integers = dim - (self._field.matmul(vectors, self._backwards) != 0).argmax(axis=1)
        if dim < self._packets.n:
            depths[self.space.residues(vectors).any(axis=1)] = self._packets.n + 1
        return depths

    def held_since(self, depths: Integers) -> Integers:
        return np.append(self._gained, NEVER)[np.minimum(depths - 1, len(self._gained))]

    def mixed(self, rows: Integers) -> Mix:
        """Coders mix the packets as they came, or the rows of a partly or fully reduced matrix."""
        vectors, places = self._packets.vectors.take(rows, axis=0), np.arange(self.space.dim)
        used = self._coefficients(vectors) != 0
        depths, counts = len(places) - used[:, ::-1].argmax(axis=1), used.sum(axis=1)
        at_pivots = vectors.take(self.space.pivots, axis=1)
        reduced = (at_pivots != 0) & (places < depths[:, None])
        partly = self._field.matmul(at_pivots, self._echelon_inverse) != 0
        counts = np.minimum(counts, np.minimum(reduced.sum(axis=1), partly.sum(axis=1)))
        is_sparse = surprise(depths - counts, depths - 1, self._field.order) > _SPARSE
        is_sparse &= not self._packets.echelon  # whose zeros are not the coder's
        before, held = self.before_stamp[depths - 1], depths.copy()
        tied = np.flatnonzero(before < depths - 1)
        in_tie = (used[tied] & (places >= before[tied, None])).sum(axis=1)
        held[tied] = before[tied] + np.where(self._replaceable[depths[tied] - 1], 1, in_tie)
        return Mix(np.where(is_sparse, np.minimum(counts, held), held), held)

    def skipped(self, rows: Integers, held: Integers) -> Flags:
        """For each packet, which of the node's first packets it leaves out."""
        unused: Flags = self._coefficients(self._packets.vectors.take(rows, axis=0)) == 0
        return unused & (np.arange(self.space.dim) < held[:, None])

    def _coefficients(self, vectors: Symbols) -> Symbols:
        return self._field.matmul(vectors, self._backwards)[:, ::-1]

    @cached_property
    def _backwards(self) -> Symbols:
        """From a vector to its coefficients over the node's packets, the newest first."""
        pivots, matrix = self.space.pivots, np.zeros(self.space.basis.T.shape, self._field.dtype)
        matrix[pivots] = self._field.invert(self._packets.vectors[self.rows][:, pivots])[:, ::-1]
        return matrix

    @cached_property
    def _echelon_inverse(self) -> Symbols:
        return self._field.invert(self.space.basis[:, self.space.pivots])


class SourceBuffer:
    """The source held its whole generation from the start, as the original packets."""

    def __init__(self, packets: Packets) -> None:
        self._packets = packets

    def depths(self, rows: Integers) -> Integers:
        return np.full(len(rows), self._packets.n)

    def held_since(self, depths: Integers) -> Integers:
        return np.full(len(depths), ALWAYS)

    def mixed(self, rows: Integers) -> Mix:
        held = self.depths(rows)
        if self._packets.echelon:
            return Mix(held, held)
        counts = np.count_nonzero(self._packets.vectors.take(rows, axis=0), axis=1)
        is_sparse = surprise(held - counts, held, self._packets.field.order) > _SPARSE
        return Mix(np.where(is_sparse, counts, held), held)


class Node(NamedTuple):
    name: str
    links: Integers  # those that it receives on
    buffers: list[Buffer | SourceBuffer]  # one for each generation


def replay_nodes(log: Log, packets: Packets) -> list[Node]:
    links: dict[str, list[int]] = {name: [] for name in log.sources}
    for link, (name, _) in enumerate(packets.ports):
        links.setdefault(name, []).append(link)
    nodes = []
    for name in sorted(links):
        own = np.array(links[name], np.int64)
        buffers = [
            SourceBuffer(packets) if name == trace.source else Buffer(packets, packets.of(row, own))
            for row, trace in enumerate(log.generations.values())
        ]
        nodes.append(Node(name, own, buffers))
    return nodes
