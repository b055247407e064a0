"""Step 2: the chance that each candidate other than the leader is the sender after all.

Suppose that a rival drew a packet uniformly from d dimensions. It falls within a subspace of d - k
dimensions that the leader had beforehand with chance at most q^-k. So the savings k, summed over a
link's packets, are rarely large if the rival sent them. A saving counts only where the leader was
surely first: otherwise it may have had the packet from the receiver.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from controller.inference.arrivals.buffers import Buffer, Node, SourceBuffer
from controller.inference.arrivals.holders import Holders
from controller.inference.arrivals.packets import Packets
from controller.inference.coders import surprise
from controller.inference.holdings import Integers

Reals = NDArray[np.float64]

_PLAINLY_SPARSE = 10.0  # a surprise that chance gives to one packet in 20,000
_SPARSE_SHARE = 0.01  # of a log's packets, from which no node is taken to mix densely
_FEWEST_SPARSE = 3

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def chance_of_saving(saved: Integers | Reals, draws: Integers, q: int) -> Reals:
    """A bound on the chance that so many uniform draws save so many dimensions in all.

    It is the lesser of the count of ways to share out the savings, and Chernoff's bound.

    >>> chance_of_saving(np.array([0, 1, 3]), np.array([8, 8, 8]), 256).round(6).tolist()
    [1.0, 0.03125, 7e-06]
    """
    chances, telling = np.ones(len(saved)), saved * (q - 1) > np.maximum(draws, 0)
    k, m = saved[telling], np.maximum(draws[telling], 1)
    ways = _log_gamma(m + k) - _log_gamma(m) - _log_gamma(k + 1)
    chernoff = m * np.log((1 - 1 / q) * (m + k) / m) + k * np.log((m + k) / k)
    chances[telling] = np.exp(np.minimum(np.minimum(ways, chernoff) - k * math.log(q), 0))
    return chances


class Rivals:
    """`least_size` is the fewest vectors that any candidate can have mixed, for each packet.

    A node that was seen to mix sparsely is never ruled out, since it may have mixed fewer vectors
    than it seems. If that is common, the log is `sparse` and nobody is. Nor are those in `spared`.
    """

    def __init__(
        self, packets: Packets, nodes: list[Node], holders: Holders, spared: Collection[str]
    ) -> None:
        self._packets, self._holders = packets, holders
        self.least_size = np.full(len(packets), packets.n)
        self._is_sparse = np.zeros(len(packets), np.bool_)
        self._log_factorials = _log_gamma(np.arange(1, packets.n + 2))
        self._candidate = np.zeros((len(nodes), packets.links), np.bool_)
        self._receiver = np.zeros(packets.links, np.int64)
        for number, (node, links) in enumerate(zip(nodes, holders.links_of, strict=True)):
            self._candidate[number, links], self._receiver[node.links] = True, number
        chances = []
        for node, links in zip(nodes, holders.links_of, strict=True):
            saved, sparse = self._savings(node, links)
            if node.name in spared or sparse >= _FEWEST_SPARSE:
                saved[:] = 0
            chances.append(chance_of_saving(saved, packets.fresh_count[links], packets.field.order))
        enough = max(_FEWEST_SPARSE, _SPARSE_SHARE * packets.fresh.sum())
        self.sparse = bool(self._is_sparse.sum() >= enough)
        links, chance = np.concatenate(holders.links_of), np.concatenate(chances)
        if self.sparse:
            chance[:] = 1
        order = np.lexsort((chance, links))
        self._chance = chance[order]
        self._node = np.repeat(np.arange(len(nodes)), list(map(len, chances)))[order]
        self._starts = links[order].searchsorted(np.arange(packets.links + 1))

    def remaining(self, link: int, max_error: float) -> tuple[list[int], float]:
        """The candidates that cannot be ruled out, likeliest first, and the risk in the rest."""
        span = slice(self._starts[link], self._starts[link + 1])
        chances, nodes = self._chance[span], self._node[span]
        out = int(np.cumsum(chances).searchsorted(max_error, "right"))
        if out < len(chances):  # equals stay or go together
            out = int(chances.searchsorted(chances[out]))
        out = min(out, int(chances.searchsorted(1.0)))
        return nodes[out:][::-1].tolist(), float(chances[:out].sum())

    def _savings(self, node: Node, links: Integers) -> tuple[Reals, int]:
        """What the leader saves over the node on each link, and the node's sparse packets."""
        packets, holders = self._packets, self._holders
        saved, sparse = np.zeros(packets.links), 0
        for batch in packets.batches(links):
            for generation, buffer in enumerate(node.buffers):
                rows = packets.of(generation, batch)
                if not len(rows := rows[packets.fresh[rows]]):
                    continue
                sizes, held = buffer.mixed(rows)
                self.least_size[rows] = np.minimum(self.least_size[rows], sizes)
                some = np.flatnonzero(sizes < held)
                sparse += self._note_sparse(buffer, rows[some], sizes[some], held[some])
                if isinstance(buffer, Buffer):
                    held[some] -= self._not_sent_back(buffer, rows[some], held[some])
                savings = self._length(sizes, np.maximum(sizes, held)) - holders.depth[rows]
                savings[(holders.lead[rows] <= packets.margin) & (savings > 0)] = 0
                saved += np.bincount(packets.link[rows], savings, packets.links)
        return saved[links], sparse

    def _note_sparse(
        self, buffer: Buffer | SourceBuffer, rows: Integers, sizes: Integers, held: Integers
    ) -> int:
        """Count the packets that the node had first, and that no dense draw explains as well."""
        packets, least = self._packets, np.minimum(self._holders.least_depth[rows], held)
        plainly = surprise(least - sizes, least, packets.field.order) > _PLAINLY_SPARSE
        plainly &= buffer.held_since(held) < packets.time[rows] - packets.margin
        self._is_sparse[rows[plainly]] = True
        return int(plainly.sum())

    def _not_sent_back(self, buffer: Buffer, rows: Integers, depths: Integers) -> Integers:
        """Leaving out what may have come from the receiver is a rule, and no random choice."""
        link = self._packets.link
        from_receiver = self._candidate[self._receiver[link[rows], None], link[buffer.rows]]
        return np.asarray((buffer.skipped(rows, depths) & from_receiver).sum(axis=1))

    def _length(self, sizes: Integers, depths: Integers) -> Reals:
        """The random symbols in a packet: its coefficients, and the choice of vectors to mix."""
        logs = self._log_factorials
        choices = logs[depths - 1] - logs[sizes - 1] - logs[depths - sizes]
        lengths: Reals = np.minimum(depths, sizes + choices / math.log(self._packets.field.order))
        return lengths
